"""What holds for the live models of every modelling tool."""

import subprocess
import sys
from dataclasses import replace

import pytest

import bipc
from bipc.history.series import listed
from tests.modelling import assert_same, best, export, in_linopy, in_pulp, in_pyomo
from tests.models import depots, random_mip


@pytest.mark.parametrize(("build", "count"), [(in_pyomo, 12), (in_pulp, 12), (in_linopy, 2)])
def test_a_live_model_has_its_optimum_and_equals_its_files(build, count, tmp_path):
    for seed in range(count):
        instance = random_mip(seed)
        if build is in_linopy or seed % 2:
            instance = replace(instance, offset=0.0)
        live = bipc.read(model := build(instance))
        assert best(live)[1] == pytest.approx(best(instance)[1], abs=1e-5)
        assert_same(live, bipc.read(export(model, tmp_path / "day.lp")))
        if "ONE_VAR_CONSTANT" not in live.column_names:  # Pyomo's MPS fixes that column with a row of its own.
            assert_same(live, bipc.read(export(model, tmp_path / "day.mps")))


def test_a_generator_may_change_and_yield_one_model():
    model = in_pyomo(depots(0))

    def days():
        for trucks in (5, 6, 7):
            model.x[51].setub(trucks)
            yield model

    assert [day.upper[51] for day in listed(days())] == [5, 6, 7]
    assert len(listed(model)) == 1
    with pytest.warns(bipc.BipcWarning, match="holds one model several times"):
        listed(list(days()))


def test_solving_a_file_imports_no_modelling_tool():
    program = "import bipc, sys; bipc.solve, bipc.record; import bipc.formats.apply, bipc.plugins; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "bipc.formats.modelling.tools" in modules
    assert {"pyomo", "pulp", "linopy", "pypsa", "xarray", "pandas"}.isdisjoint(modules)

import os
import signal
import subprocess
import time
import tomllib

import pandas as pd
import pytest

from bipc.api import project as template
from bipc.api.project import init_project, with_settings
from bipc.cases import mmcnp
from bipc.errors import InputError
from bipc.formats.write import write_mps
from bipc.learning.waves import PROGRESS
from tests.pipeline.projects import BIN, ROOT, environment, run, set_params, stages_run, stored


def test_the_wheel_ships_the_whole_template():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert wheel["force-include"] == {name: f"bipc/_template/{name}" for name in template._TEMPLATE}


@pytest.mark.parametrize("name", ["params.yaml", ".gitignore", "conf", "instances"])
def test_init_overwrites_nothing(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        init_project(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_settings_are_replaced_in_place():
    text = "a:  # empty\nb: old # kept\nc:\n  b: inner\n"
    assert with_settings(text, {"a": "no", "b": "new"}) == 'a: "no"  # empty\nb: new # kept\nc:\n  b: inner\n'


def test_a_new_project_learns_a_folder_and_resumes_after_a_kill(tmp_path):
    project = tmp_path / "café plans"
    init_project(project)
    case = mmcnp.generate(mmcnp.Size(vendors=16, centres=6, stations=12, commodities=120, routes=6, reach=4))
    for k in range(12):
        write_mps(case.instance(k), project / "instances" / f"week {k}.mps")
    fast = {"scale": "smoke", "solver": "highs", "resources.jobs": 1, "reference.seconds": 2, "train.width": 8}
    set_params(
        project,
        fast | {f"methods.{name}": False for name in ("propel", "id-pas", "reuse", "scratch")} | {"test_last": 2},
    )

    run(project, "dvc", "repro", "backdoor")
    earlier = len(stored(project))
    labelling = subprocess.Popen([BIN / "dvc", "repro"], cwd=project, env=environment(project), start_new_session=True)
    while len(stored(project)) < earlier + 2 and labelling.poll() is None:
        time.sleep(0.02)
    os.killpg(labelling.pid, signal.SIGKILL)
    labelling.wait()
    kept = stored(project)

    output = run(project, "dvc", "repro")
    assert stages_run(output)[0] == "label"
    left = 2 * 8 + 4 - (len(kept) - earlier)  # Each training instance is visited twice.
    assert f"{PROGRESS}: {left}/{left} in" in output
    assert kept.items() < stored(project).items()
    results = pd.read_csv(project / "reports/results.csv")
    assert set(zip(results["instance"], results["method"], strict=True)) == {
        (instance, method) for instance in ("week 10", "week 11") for method in ("mip", "bipc")
    }

    write_mps(case.instance(12), project / "instances" / "week 3.mps")
    assert "perturb" in run(project, "dvc", "status")

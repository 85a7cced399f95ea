import json
import os
import re
import sys
from pathlib import Path

import pytest
import yaml

from bipc.cases import CHANGING_CASES
from bipc.errors import InputError
from bipc.stages import METHODS, Params
from bipc.stages.instances import splitting
from pipeline import config
from tests.pipeline.projects import ROOT, STAGES, copy_project, run, set_params, stages_run

CHOICES = [f"{path.parent.name}={path.stem}" for path in sorted(ROOT.glob("conf/*/*.yaml"))]


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_project(tmp_path / "project"))
    return Path.cwd()


@pytest.mark.parametrize("choice", CHOICES)
def test_every_config_composes(project, choice):
    group, name = choice.split("=")
    assert config.load([choice, "data=conf"]).values[group] == name


def test_the_default_and_paper_scales(project):
    default, paper = config.load(["scale=default"]), config.load(["scale=paper"])
    grid = {(point.learning_rate, point.layers, point.width, point.epochs) for point in default.grid}
    assert grid == {(rate, n, width, 100) for rate in (0.001, 0.005) for n in (3, 4) for width in (32, 64, 128)}
    assert default.values["count"] == 600
    assert (paper.tune.time_limit, paper.solver.threads, paper.solver.gap) == (600, 32, 0.005)


@pytest.mark.parametrize("case", ["mmcnp", "slap", "course", "ocp", "ofp", "uc"])
def test_a_workstation_run_validates_on_a_whole_heat(project, case):
    settings = config.load(["scale=workstation", f"case={case}"])
    assert (settings.values["size"], settings.tune.time_limit, settings.solver.threads) == ("hard", 30, 1)
    splits = list(map(splitting(settings.count, settings.test_last), range(settings.count)))
    assert settings.tune.heat_size(splits.count("validation")) == splits.count("test") == 4


def test_a_scale_switches_methods_on_and_params_yaml_has_the_last_word(project):
    usual = {"mip", "propel", "id-pas", "bipc", "reuse", "scratch"}
    default, settings = config.load(["scale=default"]), config.load(["scale=experiment"])
    assert (set(default.methods), default.curve.sizes, default.test_most) == (usual, (), 40)
    assert set(settings.methods) == usual | {"bipc-paper", "frequency", "oracle"}
    assert (settings.count, settings.test_most, settings.curve.sizes, len(settings.grid)) == (600, 10, (16, 100), 12)
    set_params(project, {"scale": "experiment", "methods.oracle": False, "methods.mip": False, "curve.sizes": []})
    assert set(settings.methods) - set(config.load().methods) == {"oracle", "mip"}
    assert config.load().curve.sizes == ()


@pytest.mark.parametrize("case", CHANGING_CASES)
def test_a_changing_case_tests_on_its_last_days_and_takes_the_series_settings(project, case):
    set_params(project, {"case": case, "series.time_index": r"week(\d+)"})
    settings = config.load()
    assert (settings.values["factory"], settings.series.time_index) == (case, r"week(\d+)")
    assert (settings.count, settings.test_last) == (18, 3)


def test_a_value_wins_over_the_scale_and_the_case(project):
    assert config.load(["case=ocp"]).grid[0].architecture == "P2"
    set_params(project, {"case": "ocp", "taxonomy.architecture": "P1", "train.width": 7, "train.epochs": [1, 2]})
    grid = [(point.architecture, point.width, point.epochs) for point in config.load().grid]
    assert grid == [("P1", 7, 1), ("P1", 7, 2)]


@pytest.mark.parametrize(
    ("choices", "count", "test_last"),
    [
        (["scale=default"], 365, 60),
        (["scale=smoke"], 18, 3),
        (["scale=default", "count=60"], 60, 10),
        (["scale=smoke", "count=400", "test_last=7"], 400, 7),
    ],
)
def test_a_case_sets_its_own_count_and_tests_on_its_last_days(project, choices, count, test_last):
    (project / "conf/case/days.yaml").write_text("# @package preset.case\nfactory: uc\ncount: 365\ntest_last: 60\n")
    settings = config.load(["case=days", *choices])
    assert (settings.count, settings.test_last) == (count, test_last)


def test_dvc_watches_every_setting_that_changes_a_result():
    stages = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
    assert list(stages) == STAGES
    entries = [entry for stage in stages.values() for entry in stage["params"]]
    watched = {entry.split(".")[0] for entry in entries if isinstance(entry, str)}
    assert set(yaml.safe_load((ROOT / "params.yaml").read_text())) - watched == {"scale", "launcher", "resources"}
    assert [entry for entry in entries if isinstance(entry, dict)] == [{"conf/scale/${scale}.yaml": None}] * 11


def test_a_scale_may_leave_out_any_setting(project):
    (project / "conf/scale/mine.yaml").write_text("# @package preset.scale\nlabel: {seconds: 2}\n")
    settings = config.load(["scale=mine"])
    assert (settings.label.seconds, settings.values["size"], settings.solver) == (2, "demo", Params().solver)
    assert (settings.count, settings.tune) == (Params().count, Params().tune)


def test_dvc_follows_a_case_file_and_the_order_of_families(project):
    def changed(stage):
        return json.loads(run(project, "dvc", "status", "--json", stage)).get(stage, [])

    manual = (ROOT / "docs/extending.md").read_text()
    source = re.search(r"(?s)# depots.py\n.*?(?=```)", manual)[0]
    (project / "depots.py").write_text(source)
    (project / "conf/scale/mine.yaml").write_text("# @package preset.scale\ncount: 6\nreference: {seconds: 1}\n")
    families = {"a; touch made": "trucks[0]", "b\ntouch made\n": "trucks[*]"}
    set_params(project, {"case": "depots.py:load", "scale": "mine", "solver": "highs", "families": families})
    run(project, "git", "init")
    assert stages_run(run(project, "dvc", "repro", "reference")) == ["perturb", "reference"]
    assert json.loads((project / "metrics/perturb.json").read_text())["integers"] == 5
    assert config.load().values["case"] == "depots.py:load"
    assert not (project / "made").exists()

    set_params(project, {"families": dict(reversed(families.items()))})
    assert changed("reference") == ["changed command"]
    (project / "depots.py").write_text(source.replace("cost=400", "cost=40"))
    assert changed("perturb") == [{"changed outs": {"conf/watched-case": "modified"}}]
    (project / "depots.py").unlink()
    set_params(project, {"case": "mmcnp", "families": {}})
    assert stages_run(run(project, "dvc", "repro", "perturb")) == ["perturb"]
    assert (project / "conf/watched-case").read_bytes() == (ROOT / "conf/watched-case").read_bytes()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"time_limt": 3}, "no setting time_limt. Did you mean time_limit?"),
        ({"train.epoch": 3}, "no setting train.epoch. Did you mean train.epochs?"),
        ({"methods.id_pas": True}, "Did you mean methods.id-pas?"),
        ({"methods.oracle": "maybe"}, "methods.oracle must be one of"),
        ({"methods": dict.fromkeys(METHODS, False)}, "Every method is switched off"),
        ({"train.width": [32, 0]}, "width must be a whole number"),
        ({"train.width": []}, "train.width must be a value or a list"),
        ({"label": 3}, "label must map names to values"),
        ({"label.seconds": "1,5"}, "label.seconds must be a number"),
        ({"propel.epochs": -1}, "propel.epochs must be"),
        ({"count": 5}, "count must be a whole number of at least 6"),
        ({"test_last": 14}, "test_last must leave instances to learn from: at most 13"),
        ({"scale": "huge"}, "scale must be one of default, experiment, paper, smoke, workstation"),
        ({"test_most": 0}, "test_most must be a whole number of at least 1"),
        ({"curve.sizes": 16}, "curve.sizes must be a list"),
        ({"curve.sizes": [16, 0.5]}, "Each of curve.sizes must be a whole number"),
        ({"select.networks": -1}, "select.networks must be"),
        ({"resources.jobs": 0}, "jobs must be"),
        ({"solver_options": {"Presolve": 2}}, "Choose gurobi or highs"),
        ({"data": "missing.csv"}, "missing.csv, which does not exist"),
        ({"families": {1: "x[*]"}}, "the family 1 is none. Put it in quotes"),
        ({"case": "folder"}, "Set data to their folder"),
    ],
)
def test_a_bad_setting_is_named(project, values, message):
    set_params(project, values)
    with pytest.raises(InputError, match=re.escape(message)):
        config.load()


@pytest.mark.parametrize(
    ("values", "message"),
    [({"backdoor.families": ["z"]}, "no integer family 'z'"), ({"data": "my routes; $(x) '.csv"}, "my routes; $(x) '")],
)
def test_the_first_stage_refuses_what_does_not_suit_the_model(project, values, message):
    (project / "my routes; $(x) '.csv").write_text("from,to\n1,2\n")
    set_params(project, values)
    run(project, "git", "init")
    output = run(project, "dvc", "repro", status=255)
    assert stages_run(output) == ["perturb"]
    assert message in next(line for line in output.splitlines() if line.startswith("error: "))
    assert not (project / ".store").exists()


def test_make_run_writes_its_choices_as_text(project):
    name = "a b: #'\"$(shell touch made) `touch made` ${x} é.csv"
    (project / name).touch()
    (project / "params.yaml").write_text((ROOT / "params.yaml").read_text())
    venv = project / "bin"
    venv.mkdir()
    # This test ends where DVC would start.
    for program, script in (("python", f'exec "{sys.executable}" "$@"'), ("dvc", "true")):
        (venv / program).write_text(f"#!/bin/sh\n{script}\n")
        os.chmod(venv / program, 0o755)
    make = "make", "run", "BIN=bin", "--assume-old=.venv/.installed"

    run(project, *make, "SCALE=smoke", "CASE=course", f"DATA={name}")
    text, settings = (project / "params.yaml").read_text(), config.load()
    assert (settings.values["scale"], settings.values["case"], settings.data) == ("smoke", "course", Path(name))
    assert not (project / "made").exists()
    assert len(text.splitlines()) == len((ROOT / "params.yaml").read_text().splitlines())

    assert "size must be one of" in run(project, *make, "SIZE=big", status=2)
    assert (project / "params.yaml").read_text() == text
    run(project, *make, "CASE=ofp")
    assert config.load().data is None


def test_a_list_of_architectures_is_an_axis_of_the_sweep(project):
    set_params(project, {"taxonomy.architecture": ["P1", "P3"], "train.width": 7, "train.learning_rate": 0.01})
    assert {point.architecture for point in config.load().grid} == {"P1", "P3"}

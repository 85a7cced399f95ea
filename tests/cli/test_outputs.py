"""No command destroys what bipc did not write."""

import gzip
import json
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import highspy
import pytest

import bipc
from bipc.api.project import init_project
from bipc.cli.main import main
from bipc.errors import InputError, SolverError
from bipc.formats.sol import read_sol, write_sol
from bipc.formats.write import write_mps
from tests.models import depots
from tests.stored import BUNDLE
from tests.test_atomic import disk_with_room_for, mode

MODEL = depots(99)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mps(MODEL, tmp_path / "today.mps")
    shutil.copytree(BUNDLE, "planner")


def put(name, content=b"mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content)


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


EVALUATE = "evaluate . --bundle planner --out"


@pytest.mark.parametrize(
    ("mine", "arguments", "message"),
    [
        ("other.mps", "solve today.mps --out other.mps", "other.mps exists and is not a plan that bipc wrote"),
        ("other.sol", "solve today.mps --out other.sol", "other.sol exists and is not a plan that bipc wrote"),
        ("a", "solve today.mps --out planner/bundle.json", "planner/bundle.json exists"),
        ("a", f"solve today.mps --out {'x' * 300}", "too long"),
        ("out/notes.txt", f"{EVALUATE} out", "out holds notes.txt, and no earlier evaluation"),
        ("out/results.csv", f"{EVALUATE} out", "out/results.csv was not written"),
        ("out/tables/features.csv", f"{EVALUATE} out", "features.csv was not written"),
        ("out/solves/week.sol", f"{EVALUATE} out", "out/solves is where bipc keeps finished solves"),
        ("a", f"{EVALUATE} planner", "no earlier evaluation"),
        ("out/bundle.json", "fit . --out out", "out holds bundle.json, which is no part of a bundle"),
        ("out/bundle.json/a", "fit . --out out", "out holds bundle.json, which is no part of a bundle"),
        ("out.work/notes.txt", "fit . --out out", "out.work is where bipc keeps finished solves"),
        ("out", "fit . --out out/planner", "not a writable folder"),
        ("out/mmcnp_0001.mps.gz", "generate mmcnp --count 2 --out out", "not a model that bipc generated"),
        ("out/dvc.yaml", "init out", "already holds dvc.yaml"),
    ],
)
def test_a_file_of_the_users_is_refused_before_any_work(mine, arguments, message, capsys):
    put(mine, gzip.compress(b"NAME mine\nROWS\n N cost\n", mtime=0) if mine.endswith(".gz") else b"mine")
    before = everything()
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert everything() == before


def test_a_plan_replaces_an_empty_file_and_our_own_but_no_model():
    Path("plan.sol").touch(0o600)
    for values in (MODEL.lower, MODEL.lower + 1):
        write_sol(Path("plan.sol"), MODEL, values)
        assert read_sol(Path("plan.sol"), MODEL).tolist() == values.tolist()
    assert mode(Path("plan.sol")) == 0o600
    with pytest.raises(InputError, match=r"today\.mps exists"):
        write_sol(Path("today.mps"), MODEL, MODEL.lower)


def test_a_plan_on_redirected_standard_output_is_a_plan_file():
    with open("plan.sol", "w") as file:
        command = [sys.executable, "-m", "bipc", "solve", "today.mps", "--solver", "highs", "--out", "/dev/stdout"]
        subprocess.run(command, stdout=file, check=True)
    objective = MODEL.objective(read_sol(Path("plan.sol"), MODEL))
    assert f"# today: optimal, objective {objective:.10g}" in Path("plan.sol").read_text()
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("today.mps")
    assert highs.readSolution("plan.sol", 0) == highspy.HighsStatus.kOk


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's always full device")
def test_a_plan_that_cannot_be_written_is_kept_elsewhere(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert main(["solve", "today.mps", "--solver", "highs", "--out", "/dev/full", "--json"]) == 2
    printed = capsys.readouterr()
    assert "/dev/full cannot be written: No space left" in printed.err
    plan = read_sol(Path(printed.err.rpartition("The plan is in ")[2].strip()), MODEL)
    assert MODEL.objective(plan) == pytest.approx(json.loads(printed.out)["objective"])


def test_generate_replaces_its_own_models():
    (first,) = bipc.generate("mmcnp", "out", 1)
    before = first.read_bytes()
    bipc.generate("mmcnp", "out", 1, seed=1)
    assert first.read_bytes() != before


def test_init_on_a_full_disk_can_be_run_again():
    subprocess.run(["git", "init", "--quiet", "out"], check=True)
    with pytest.raises(InputError, match=r"out/\S+ cannot be written"), disk_with_room_for(3000):
        init_project(Path("out"))
    init_project(Path("out"))
    assert Path("out/dvc.yaml").stat().st_size > 3000


def test_a_bundle_is_saved_over_a_damaged_one_through_links_and_in_the_working_folder(monkeypatch):
    bundle = bipc.load("planner")
    put("planner/bundle.json", b"{")
    bundle.save("planner")
    Path("planner/bundle.json").rename("kept.json")
    Path("planner/bundle.json").symlink_to("../kept.json")
    replace(bundle, pays=False).save("planner")
    assert json.loads(Path("kept.json").read_text())["pays"] is False
    Path("here").mkdir()
    monkeypatch.chdir("here")
    bundle.save(".")
    assert bipc.load(".").key == bundle.key


def test_the_bundles_solver_is_kept_and_an_evaluation_resumes_beside_notes(capsys):
    bundle = bipc.load("planner")
    replace(bundle, summary=replace(bundle.summary, solver="highs")).save("planner")
    assert main(["solve", "today.mps", "--bundle", "planner", "--time-limit", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["solver"] == "highs"

    settings = {"methods": ["mip"], "time_limit": 1, "jobs": 1, "progress": False}
    first = bipc.evaluate([MODEL], "planner", "out", **settings)
    assert first.about["solver"] == "highs"
    put("out/notes.txt")
    assert bipc.evaluate([MODEL], "planner", "out", **settings).results.equals(first.results)
    assert Path("out/notes.txt").read_text() == "mine"


def leaves(content, trail=()):
    yield trail, content
    if isinstance(content, dict | list):
        for key in content if isinstance(content, dict) else range(len(content)):
            yield from leaves(content[key], (*trail, key))


def test_a_mistyped_value_anywhere_in_a_bundle_names_the_file():
    text = Path("planner/bundle.json").read_text()
    unread = {("schedule", key) for key in ("patience", "full_share", "first_size")}
    for trail, value in leaves(json.loads(text)):
        if trail in unread:
            continue
        for wrong in (7 if isinstance(value, str | bool) else "7", [[]], *([True] * (type(value) in (int, float)))):
            holder = table = {"top": json.loads(text)}
            *outer, last = "top", *trail
            for key in outer:
                table = table[key]
            table[last] = wrong
            Path("planner/bundle.json").write_text(json.dumps(holder["top"]))
            with pytest.raises(InputError, match=r"planner/bundle\.json"):
                bipc.load("planner")


@pytest.mark.parametrize("key", ["pays", "plain_pi", "patience", "zero_share", "time_limit"])
def test_a_mistyped_key_in_a_bundle_is_named(key):
    path = Path("planner/bundle.json")
    path.write_text(path.read_text().replace(f'"{key}"', f'"{key}x"'))
    with pytest.raises(InputError, match=rf"planner/bundle\.json is damaged: .*'{key}"):
        bipc.load("planner")


def test_a_solve_without_a_plan_sets_the_earlier_plan_aside_and_the_next_starts_from_it(capsys):
    write_mps(replace(MODEL, upper=MODEL.lower), Path("infeasible.mps"))
    put("plan.sol.old")
    daily = ["--solver", "highs", "--out", "plan.sol", "--json"]
    assert main(["solve", "today.mps", "--time-limit", "inf", *daily]) == 0
    yesterday = Path("plan.sol").read_text()
    for _ in range(2):
        assert main(["solve", "infeasible.mps", "--start", "plan.sol", *daily]) == 1
        assert not Path("plan.sol").exists()
        assert (Path("plan.sol.old").read_text(), Path("plan.sol.old.old").read_text()) == ("mine", yesterday)
    assert "The earlier one is now" in capsys.readouterr().err
    assert main(["solve", "today.mps", "--start", "plan.sol", *daily]) == 0
    assert json.loads(capsys.readouterr().out)["operators"][0].endswith("plan.sol.old.old")


def test_a_failed_solver_leaves_no_earlier_plan_in_place(monkeypatch):
    def fail(*_):
        raise SolverError("The licence has expired.")

    write_sol(Path("plan.sol"), MODEL, MODEL.lower)
    monkeypatch.setattr("bipc.api.solve.run_guarded", fail)
    assert main(["solve", "today.mps", "--solver", "highs", "--out", "plan.sol"]) == 2
    assert [path.name for path in Path().glob("plan.sol*")] == ["plan.sol.old"]

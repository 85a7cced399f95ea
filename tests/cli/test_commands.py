import csv
import json
import re
import signal
import subprocess
import sys

import pytest

import bipc
from benchmarks.specialists import lot_sizing
from bipc.cli.arguments import parser
from bipc.cli.main import main
from bipc.formats.sol import read_sol
from bipc.formats.write import write_mps
from bipc.mip.check import violation
from bipc.solvers.choice import SOLVERS
from tests.models import INF, depots, market_split, model, two_plants
from tests.stored import BUNDLE, VERSION_3

JARGON = re.compile(r"\b(?:P\dV\dF\d|PI|PG|heat|[Tt]axonomy|F1)\b")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mps(depots(99), tmp_path / "today.mps")
    write_mps(market_split(), tmp_path / "hard.mps")
    write_mps(model([1], [[2]], 1, 1), tmp_path / "infeasible.mps")


def test_generate_fit_inspect_solve_evaluate(tmp_path, capsys):
    assert main(["generate", "mmcnp", "--count", "10", "--out", "été 1"]) == 0
    assert main(["generate", "mmcnp", "--count", "2", "--seed", "1", "--out", "new"]) == 0
    assert main(["fit", "été 1", "--out", "planner", "--time-limit", "0.3", "--tune-solves", "4", "--verbose"]) == 0
    assert main(["inspect", "planner"]) == main(["inspect", "today.mps"]) == 0
    printed, log = capsys.readouterr()
    assert all(text in printed for text in ("one network for all", "Gain on validation", "Offline cost", "trucks  4"))
    assert re.search(r"mmcnp_\d+ took [\d.]+ s\n +[\d.]+ s  completion, \d+ better plan", log)
    assert not JARGON.findall(printed + log)

    today = tmp_path / "new" / "mmcnp_0000.mps.gz"
    assert main(["solve", str(today), "--bundle", "planner", "--time-limit", "2", "--out", "a/b.sol", "--json"]) == 0
    result, instance = json.loads(capsys.readouterr().out), bipc.read(today)
    plan = read_sol(tmp_path / "a" / "b.sol", instance)
    assert violation(instance, plan) is None
    assert result["objective"] == result["trace"][-1][1] == pytest.approx(instance.objective(plan))

    command = "evaluate new --bundle planner --out report --methods mip,warm-start,bipc --verbose"
    assert main(command.split()) == 0
    printed, log = capsys.readouterr()
    assert "bipc on mmcnp_0001 took" in log
    assert "the gap summed over time" in printed
    assert not JARGON.findall(printed + log)
    with open("report/results.csv") as file:
        assert sorted(row["method"] for row in csv.DictReader(file)) == sorted(["mip", "warm-start", "bipc"] * 2)


def test_json_and_verbose_say_what_found_each_plan_and_where_the_time_went(capsys):
    command = ["solve", "today.mps", "--bundle", str(BUNDLE), "--time-limit", "0.5", "--json"]
    assert main([*command, "--verbose"]) == 0
    printed, log = capsys.readouterr()
    result = json.loads(printed)
    assert re.findall("found by (.*)", log) == result["operators"]
    assert len(result["operators"]) == len(result["trace"]) > 0
    steps = {step["name"]: step for step in result["steps"]}
    assert {"reading", "matching", "starting the process", "prediction", *result["operators"]} <= steps.keys()
    assert all(f"\n{name}  " in log.partition("Where the time went")[2] for name in steps)

    assert main(command) == 0
    assert "found by" not in capsys.readouterr().err


def test_starts_are_repeatable_and_the_gap_is_shown(tmp_path, capsys):
    (tmp_path / "part.sol").write_text("trucks[0] 9\nboats[0] 1\n")
    (tmp_path / "other.sol").write_text("boats[0] 1\n")
    command = "solve today.mps --gap 0.2 --start part.sol --start other.sol"
    assert main([*command.split(), "--json"]) == 0
    printed, log = capsys.readouterr()
    result = json.loads(printed)
    assert (result["status"], result["operators"][0]) == ("optimal", "start part.sol")
    assert result["gap"] == pytest.approx(1 - result["bound"] / result["objective"]) and result["gap"] <= 0.2
    assert "warning: Skipped 1 name of the start part.sol" in log
    assert "warning: The start other.sol is not used" in log
    assert main(command.split()) == 0
    assert re.search(r"optimal, .* gap [\d.]+%", capsys.readouterr().out)


def test_the_search_runs_with_no_bundle_and_plain_gives_the_solver_alone(capsys):
    def operators(*flags):
        assert main(["solve", "today.mps", "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)["operators"]

    assert operators()[0] != "full model"
    assert set(operators("--plain")) == {"full model"}
    assert main(["solve", "today.mps", "--plain", "--bundle", str(BUNDLE)]) == 2
    assert "no use for a bundle" in capsys.readouterr().err


def test_inspect_shows_a_models_structure_and_whether_the_kernel_suits_it(tmp_path, capsys):
    assert main(["inspect", "today.mps"]) == 0
    printed = capsys.readouterr().out
    assert "  decisions: 48 (pick[0,0], " in printed
    assert "  choices of exactly one decision: 12\n" in printed
    assert "  columns that follow from their only row: 4 (trucks[0], " in printed
    assert "Search: the kernel changes the decisions" in printed
    write_mps(two_plants(), tmp_path / "plants.mps")
    assert main(["inspect", "plants.mps"]) == 0
    assert "The kernel takes no part, because the LP behind the integers is no flow" in capsys.readouterr().out
    write_mps(bipc.read(lot_sizing.model(lot_sizing.data(0, items=8, periods=12))), tmp_path / "lots.mps")
    assert main(["inspect", "lots.mps"]) == 0
    printed = capsys.readouterr().out
    assert "Search: the kernel moves the amounts, and an LP polishes them." in printed
    assert "Index 2: 12 values (as in setup[0,0,0] and setup[0,0,1]). Sub-MIPs free a window of them." in printed


@pytest.mark.parametrize(("bundle", "engine"), [(VERSION_3 / "bundle", "followers"), (BUNDLE, "-")])
def test_inspect_shows_what_completes_the_backdoor_where_the_fit_has_recorded_it(bundle, engine, capsys):
    assert main(["inspect", str(bundle)]) == 0
    assert re.search(rf"(?s)completed by +backdoor\n.*pick [^\n]* {engine} +yes", capsys.readouterr().out)


def test_the_budget_goes_to_fit_in_minutes(monkeypatch):
    given = {}
    monkeypatch.setitem(vars(bipc), "fit", lambda *_, **settings: given.update(settings) or bipc.load(BUNDLE))
    assert main(["fit", ".", "--out", "planner", "--budget", "1.5"]) == 0
    assert (given["budget"], given["label_time"], given["tune_solves"]) == (1.5, None, None)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_no_plan_is_status_1_and_writes_nothing(tmp_path, capsys, status):
    write_mps(model([-3, -1], [[1, -1]], 1, INF, upper=INF), tmp_path / "unbounded.mps")
    assert main(["solve", f"{status}.mps", "--out", "plan.sol", "--json"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], result["objective"], result["trace"], result["gap"]) == (status, None, [], None)
    assert not (tmp_path / "plan.sol").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.mps", "missing.mps"),
        ("solve today.mps --time-limit nan", "--time-limit must be"),
        ("solve today.mps --threads 0", "threads must be"),
        ("solve today.mps --gap 5", "0.01 means 1%"),
        ("solve today.mps --bundle .", "not a bundle"),
        ("solve today.mps --out today.mps", "the model itself"),
        ("solve today.mps --out hard.mps/plan.sol", "not a writable folder"),
        ("fit . --out .", "no part of a bundle"),
        ("fit . --out planner --family trucks", "NAME=PATTERN"),
        ("generate nothing --count 1 --out x", "There is no case"),
        ("generate mmcnp --count 0 --out x", "count must be"),
        ("generate mmcnp --count 1 --out today.mps", "today.mps"),
        ("evaluate . --bundle . --out x --methods best", "method must be one of"),
    ],
)
def test_bad_input_is_status_2_and_one_message(arguments, message, capsys):
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_writes_the_best_plan_so_far(tmp_path, stop):
    command = [sys.executable, "-m", "bipc", "solve", "hard.mps", "--time-limit", "600", "--out", "plan.sol", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if " s  " in line)
        run.send_signal(stop)
        result = json.loads(run.communicate(timeout=60)[0])
    assert (run.returncode, result["interrupted"]) == (0, True)
    assert market_split().objective(read_sol(tmp_path / "plan.sol", market_split())) == result["objective"]


def test_solve_imports_no_training_library(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    command = [sys.executable, "-m", "bipc", "solve", "today.mps", "--bundle", BUNDLE, "--time-limit", "1"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = [line.rpartition("|")[2].strip() for line in log.splitlines()]
    assert modules.count("numpy") == 2  # The worker's imports are in the log too.
    assert not {"torch", "mlflow", "pytorch_lightning", "pandas", "numba"} & set(modules)


@pytest.mark.parametrize("name", SOLVERS)
def test_every_back_end_can_be_named(name):
    assert parser().parse_args(["solve", "today.mps", "--solver", name]).solver == name

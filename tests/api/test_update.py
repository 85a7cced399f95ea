import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.bundle.matched import match
from bipc.cli.main import main
from bipc.formats.sol import read_sol, write_sol
from bipc.formats.write import write_mps
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import SOS
from tests.changing import check, write_orders
from tests.models import depots, optimum, random_mip, shuffled
from tests.stored import BUNDLE, VERSION_2

FITTED = len(bipc.load(BUNDLE).history.objectives)


@pytest.fixture
def planner(tmp_path):
    return shutil.copytree(BUNDLE, tmp_path / "planner")


@pytest.fixture
def solved(tmp_path):
    def write(instance, gap=0.3):
        write_mps(instance, path := tmp_path / "days" / f"{instance.name}.mps")
        write_sol(path.with_suffix(".sol"), instance, bipc.Solver("highs").load(instance).solve(60, gap=gap).values)
        return path

    return write


def objective(path):
    return (instance := bipc.read(path)).objective(read_sol(path.with_suffix(".sol"), instance))


def content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_result_without_its_helper_columns_can_be_added():
    day = reformulate(depots(50), [SOS(1, (48, 49), (1.0, 2.0))])
    result = bipc.solve(day)
    assert len(result.vector) < day.num_columns
    history = bipc.update(bipc.load(BUNDLE), day, plan=result).bundle.history
    assert (len(history.objectives), history.objectives[-1]) == (FITTED + 1, pytest.approx(result.objective))


def test_a_complete_plan_needs_no_torch_no_solver_and_no_process(planner, solved):
    program = (
        "import sys\n"
        "starts = ('subprocess.Popen', 'os.fork', 'os.posix_spawn')\n"
        "sys.addaudithook(lambda event, _: event in starts and print('process'))\n"
        "from bipc.cli.main import main\n"
        "print(main(sys.argv[1:]), *sys.modules)"
    )
    day = solved(shuffled(depots(100, 13)))
    printed = subprocess.check_output([sys.executable, "-c", program, "update", planner, day], text=True)
    assert printed.startswith(f"Added 1 to the history, which holds {FITTED + 1} solved instances.\n0 ")
    assert not {"torch", "highspy", "gurobipy", "process"} & set(printed.split())


@pytest.mark.parametrize("customers", [11, 12, 13])
def test_an_added_plan_is_the_first_of_the_next_solve(planner, solved, customers):
    today = shuffled(depots(100, customers))
    path = solved(today, gap=0)
    assert bipc.update(planner, path).added == ("day_100",)
    result = bipc.solve(today, planner, time_limit=0.3)
    check(result, today)
    assert (result.matched, result.operators[0]) == (1, "stored solution")
    assert result.trace[0][1] == pytest.approx(objective(path))


def test_a_plan_may_be_a_result_have_open_values_or_be_missing(tmp_path):
    days, bundle = [depots(day) for day in (100, 101, 102)], bipc.load(BUNDLE)
    best = optimum(days[1])
    (start := tmp_path / "start.mst").write_text(
        "".join(f"{name} {value:.0f}\n" for name, value in zip(days[1].column_names[:48], best.values, strict=False))
    )
    result = bipc.solve(shuffled(days[0]), solver="highs")
    history = bipc.update(bundle, days, plan=[result, start, None], time_limit=0.3).bundle.history
    assert history.objectives[-3:-1] == pytest.approx([result.objective, best.objective])
    assert history.objectives[-1] == pytest.approx(optimum(days[2]).objective, rel=0.1)
    assert len(bundle.history.objectives) == FITTED


def test_a_growing_folder_adds_each_day_once_also_beyond_the_cap(planner, solved, capsys):
    days = [solved(depots(day)) for day in range(100, 104)]
    command = ["update", str(planner), str(days[0].parent), "--most-days", "2", "--half-life", "1"]
    assert main(command) == 0
    days.append(solved(depots(104)))
    assert main(command[:3]) == 0
    assert capsys.readouterr().err.count("Skipped 4 that had been added before") == 1
    history = bipc.load(planner).history
    assert history.objectives == pytest.approx([objective(day) for day in days[-2:]])
    assert history.day_weights.tolist() == [0.5, 1]


def test_updates_at_once_lose_nothing(planner, solved):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda day: bipc.update(planner, day), [solved(depots(day)) for day in range(100, 104)]))
    assert len(bipc.load(planner).history.objectives) == FITTED + 4


@pytest.mark.filterwarnings("ignore:day_101 has data far outside")
def test_a_failure_adds_nothing_and_says_why(planner, solved, tmp_path, monkeypatch):
    good, before = solved(depots(100)), content(planner)
    write_sol(bad := tmp_path / "bad.sol", depots(101), np.zeros(52))
    other = replace(random_mip(0), maximize=False)
    for models, settings, message in [
        ([good, depots(101)], {"plan": [None, bad]}, r"bad\.sol is not a feasible plan"),
        ([good, other], {}, "cannot join this bundle's history"),
        ([good, tmp_path / "absent.mps"], {}, r"absent\.mps"),
        (good, {"plan": tmp_path / "absent.sol"}, r"absent\.sol"),
        (good, {"plan": [bad, bad]}, "one for each"),
        (good, {"plan": np.zeros(52)}, "must be a file or the result"),
        (good, {"plan": bipc.solve(other, solver="highs")}, "has other columns"),
        (good, {"most_days": 0}, "most_days must be"),
        (good, {"half_life": 0}, "half_life must be"),
    ]:
        with pytest.raises(bipc.InputError, match=message):
            bipc.update(planner, models, **settings)
    with pytest.raises(bipc.NoPlanError, match="no plan to add"):
        bipc.update(planner, [good, replace(depots(101), upper=np.append(np.ones(48), np.zeros(4)))], time_limit=0.2)
    for absent in (tmp_path / "absent", tmp_path / "absent" / "planner"):
        with pytest.raises(bipc.InputError, match="bipc fit"):
            bipc.update(absent, good)
    monkeypatch.setattr("bipc.bundle.folder.json_bytes", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bipc.update(planner, good)
    assert content(planner) == before


@pytest.mark.parametrize("name", ["orders", "shared"])
def test_a_changing_series_learns_its_new_customers(tmp_path, name):
    bundle, today = bipc.load(VERSION_2 / name), bipc.read(write_orders(tmp_path, 15))
    assert match(bundle, today).share < 1
    result = bipc.solve(today, bipc.update(bundle, write_orders(tmp_path, 14)).bundle, time_limit=0.3)
    check(result, today)
    assert result.matched == 1


def with_more_demand(day):
    matrix = day.matrix.copy()
    matrix.data[48:] *= np.where(matrix.data[48:] > 0, 1.4, 1)
    return replace(day, cost=day.cost * np.where(day.binary, 1.4, 1), matrix=matrix)


def test_a_new_fit_is_advised_only_on_evidence(solved):
    def advice(days):
        return bipc.update(bipc.load(BUNDLE), [solved(day) for day in days]).advice

    assert advice(depots(day) for day in range(1000, 1008)) is None
    assert "38% of the integer columns" in advice([depots(100, 20)])
    assert "far outside" in advice([replace(depots(100), cost=10 * depots(100).cost)])
    raised = [with_more_demand(depots(day)) for day in range(100, 105)]
    assert advice(raised[:1]) is None
    assert "have shifted" in advice(raised)

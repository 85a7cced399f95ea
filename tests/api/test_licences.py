"""Each Gurobi environment may take a licence, so these tests count the real ones in every process."""

from itertools import accumulate

import gurobipy
import pytest

import bipc
from bipc.solvers import Solver, release_licence
from bipc.tasks import Resources, Runner, Task
from tests.models import depots
from tests.tasks import jobs

COUNTING = """
import gurobipy

def note(change):
    with open({log!r}, "a") as file:
        file.write(f"{{change}}\\n")

class Counted(gurobipy.Env):
    def __init__(self, *args, **keywords):
        super().__init__(*args, **keywords)
        self._held = True
        note(1)

    def dispose(self):
        super().dispose()
        if self._held:
            self._held = False
            note(-1)

    close = dispose

gurobipy.Env = Counted
"""


@pytest.fixture
def held(tmp_path, monkeypatch, in_new_children):
    """Gives the number of open environments after each creation or disposal."""
    log = tmp_path / "environments"
    release_licence()
    monkeypatch.setattr(gurobipy, "Env", gurobipy.Env)
    exec(code := COUNTING.format(log=str(log)), {})
    in_new_children(code)
    yield lambda: list(accumulate(map(int, log.read_text().split())))
    release_licence()


def test_solve_holds_one_environment_and_none_afterwards(held):
    for seed in range(2):
        assert bipc.solve(depots(seed), solver=Solver("gurobi", options={"Cuts": 1})).status == "optimal"
        assert (max(held()), held()[-1]) == (1, 0)


def test_fit_stays_within_its_licences_also_while_it_solves_lps_itself(held):
    models = [depots(seed) for seed in range(5)]
    bipc.fit(models, solver="gurobi", licences=1, lp_features=True, time_limit=0.2, tune_solves=2, progress=False)
    assert (max(held()), held()[-1]) == (1, 0)


def test_a_parent_and_a_displaced_worker_give_their_licences_back(held):
    Solver("gurobi").load(depots(0)).close()
    tasks = [Task(str(n), str(n), jobs.start_gurobi, (), 60, threads=n, licensed=True) for n in (1, 2)]
    with Runner(Resources(licences=1), progress=False) as runner:
        assert [outcome.error for outcome in runner.run(tasks, total=2, description="")] == [None, None]
    assert held() == [1, 0] * 3

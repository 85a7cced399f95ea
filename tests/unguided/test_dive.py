from bipc.cases import load_case
from bipc.mip.check import violation
from bipc.solvers import Search, Solver
from bipc.unguided.dive import dive, mend_idle_plan


def test_a_dive_sequences_the_exam_blocks_without_the_solver():
    search = Search(load_case("course").reference(), Solver("highs"), 60)
    search.solve = lambda *_, **__: None
    dive(search, 60)
    assert violation(search.instance, search.incumbent.values) is None


def test_an_idle_port_gets_its_stocks_and_recipes():
    search = Search(load_case("ocp").reference(), Solver("highs"), 60)
    assert not search.offer(search.instance.lower)
    mend_idle_plan(search, 2)
    assert violation(search.instance, search.incumbent.values) is None
    assert search.bound is None

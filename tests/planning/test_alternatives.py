import itertools
import json

import numpy as np
import pytest

import bipc
from bipc.cli.main import main
from bipc.formats.sol import read_plan
from bipc.formats.write import write_mps
from bipc.prediction.guess import guess
from tests.models import model
from tests.planning.test_replan import small
from tests.planning.ward import ward


@pytest.mark.parametrize("seed", range(4))
def test_each_is_the_best_plan_that_is_far_enough_from_those_before(seed):
    today, plans, _ = small(seed)
    result = bipc.solve(today, alternatives=3, solver="highs" if seed < 2 else "gurobi", plain=seed == 3)
    assert result.alternatives[0].objective == result.objective and result.alternatives[0].status == "optimal"
    domains = guess(today, None).domains
    backdoor = domains.columns[domains.backdoor & (today.lower < today.upper)]
    for one in result.alternatives:
        assert today.sense * one.objective == min(today.sense * (plans @ today.cost + 7))
        assert any((plans == one.vector).all(axis=1))
        assert one.distance == np.count_nonzero((one.vector != result.vector)[backdoor])
        plans = plans[(plans != one.vector)[:, backdoor].sum(axis=1) >= min(2, len(backdoor))]
    assert len(result.alternatives) == 3 or not len(plans)


def test_a_model_without_integers_has_only_its_best():
    assert len(bipc.solve(model([1, 2], [[1, 1]], 1, 1, integer=False), alternatives=3).alternatives) == 1


def test_the_command_writes_each_and_withdraws_earlier_ones(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_mps(week := ward(), tmp_path / "week.mps")
    assert main(["solve", "week.mps", "--alternatives", "3", "--out", "plan.sol", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["alternatives"]
    assert [one["file"] for one in listed] == ["plan.sol", "plan.alt2.sol", "plan.alt3.sol"]
    plans = [read_plan(tmp_path / one["file"], week) for one in listed]
    assert [week.objective(plan) for plan in plans] == pytest.approx([one["objective"] for one in listed])
    assert [np.count_nonzero((plan != plans[0])[week.integer]) for plan in plans] == [o["distance"] for o in listed]
    assert min(np.count_nonzero(first != second) for first, second in itertools.combinations(plans, 2)) >= 3

    assert main(["solve", "week.mps", "--alternatives", "2", "--out", "plan.sol"]) == 0
    assert "Alternative 2: objective" in capsys.readouterr().out
    assert sorted(path.name for path in tmp_path.glob("plan.alt*")) == ["plan.alt2.sol", "plan.alt3.sol.old"]

from dataclasses import replace

import numpy as np
import pytest

from bipc.history.labels import Label, labels_key
from bipc.history.sets import InstanceSet
from bipc.learning.independent import independent_solves, known_from_all
from bipc.mip.check import violation
from bipc.racing.runs import Known
from bipc.tasks import Runner, Store
from tests.models import depots, optimum


def test_independent_solves_give_checked_plans_and_bounds_and_outlast_the_reference(solver, tmp_path):
    series = [depots(1), replace(depots(2), upper=np.zeros(52))]

    def solved(reference):
        instances = InstanceSet.write(tmp_path / "set", reference, [(one, "test") for one in series])
        with Runner(store=Store(tmp_path / "store"), progress=False) as runner:
            return independent_solves(instances, instances.members, solver, 1.5, runner)

    labels, best = solved(depots(0)), optimum(series[0]).objective
    found = labels["day_1"]
    assert violation(series[0], found.plan()) is None
    assert found.bound - 1e-6 <= best <= found.objective + 1e-6 <= 1.05 * best
    assert (labels["day_2"].objective, labels["day_2"].status) == (None, "infeasible")
    assert labels_key(solved(depots(5))) == labels_key(labels)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_best_objective_and_the_tightest_bound_may_come_from_different_solves(sign, tmp_path):
    instances = InstanceSet.write(tmp_path / "set", replace(depots(0), maximize=sign < 0), [])

    def found(objective, bound):
        return Label.of([np.ones(52)], [sign * objective], sign * bound)

    labels = {"a": found(10, 5), "b": Label.of([], [])}
    independent = {"a": found(11, 8), "b": found(3, 2), "c": Label.of([], [])}
    expected = {"a": Known(sign * 10, sign * 8), "b": Known(sign * 3, sign * 2), "c": Known()}
    assert known_from_all(instances, labels, independent) == expected

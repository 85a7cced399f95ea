from dataclasses import replace

import numpy as np
import pytest
import torch

from bipc.baselines.propel import PropelParams
from bipc.baselines.propel.agent import FREE
from bipc.baselines.propel.classifier import Classifier, Inputs
from bipc.baselines.propel.demands import Demands
from bipc.baselines.propel.environment import Environment, Situation
from bipc.baselines.propel.fixing import scores, thresholds
from bipc.baselines.propel.groups import Groups, period_groups
from bipc.baselines.propel.network import Network
from bipc.baselines.propel.q_learning import train_agent
from bipc.errors import InputError
from bipc.history.sets import InstanceSet
from bipc.learning.lightning import seeded, weights_of
from bipc.solvers import Search, Solver
from bipc.tasks import Resources, Runner
from tests.baselines.planted import PERIODS, pairs, rush, series
from tests.models import INF, model


def test_the_agent_frees_the_period_that_blocks_the_optimum(tmp_path):
    instances, labels = series(tmp_path, rush, 60)
    train, params = instances.split("train"), PropelParams(groups=PERIODS, period=r"\[(\d+)\]", agent_epochs=3)
    demands = Demands.fit(instances, train, np.arange(PERIODS), 1)
    periods = period_groups(instances.reference, params.period, PERIODS)

    def all_fixed(instance):
        # Neither the classifier nor the LP tells the periods apart, so only the rewards can teach the agent.
        return Groups.of(
            instance, np.zeros(PERIODS), np.ones(PERIODS), 0.5, None, demands.summary(instance), periods, 4
        )

    situations = [Situation(m, all_fixed(instances.instance(m)), labels[m.name].objective) for m in train]
    with Runner(Resources(jobs=1), progress=False) as runner:
        environment = Environment(instances, Solver("highs"), 5, runner)
        agent = train_agent(environment.badly_served(situations, 0.01), environment, params, None)
    assert [situation.first_gap for situation in situations] == pytest.approx([0.8] * len(train))

    unseen = [rush(seed) for seed in range(100, 140)]
    freed = np.array([agent.free(all_fixed(one), np.zeros(PERIODS, bool), True, must=False) for one in unseen])
    blocking = np.array([one.row_lower > 0 for one in unseen])
    assert freed[blocking].mean() >= 0.9
    # By chance, one in four of the groups that it frees, or rates highest, would be the blocking one.
    assert blocking[freed].mean() > 1.25 / PERIODS
    nothing = np.zeros(PERIODS, dtype=bool)
    values = np.array([agent.values(all_fixed(one).state(nothing, nothing, True)) for one in unseen])
    assert np.mean(values[..., FREE].argmax(axis=1) == blocking.argmax(axis=1)) >= 0.9


def test_numpy_agrees_with_torch(tmp_path):
    instances, labels = series(tmp_path, pairs, 12)
    inputs = Inputs.fit(instances, instances.split("train"), labels, links=3)
    with seeded(0):
        network = Network(inputs, inputs.frequency, 16)
        for parameter in network.parameters():
            torch.nn.init.normal_(parameter, std=0.3)
    expected = inputs.frequency.copy()
    batch = {name: torch.from_numpy(array[None]) for name, array in inputs(pairs(99)).items()}
    expected[inputs.learned] = network(**batch).detach()[0]
    assert 24 not in inputs.learned
    assert Classifier(inputs, weights_of(network), inputs.frequency)(pairs(99)) == pytest.approx(expected, abs=1e-4)


def test_a_demand_counts_once_and_is_linked_to_the_columns_near_it(tmp_path):
    def chain(seed):
        """The first demand is a cost and a coefficient at one end, and the second a side at the other."""
        first, second = np.random.default_rng(seed).uniform(1, 2, 2)
        rows = [[first, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]]
        return model([-3 * first, 1, 1, 1], rows, [0, 0, second], INF, name=f"chain_{seed}")

    instances = InstanceSet.write(tmp_path, chain(0), ((chain(seed), "train") for seed in range(6)))
    demands = Demands.fit(instances, instances.members, np.arange(4), links=1)
    assert len(demands.entries) == 2
    assert demands.links.ravel().tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("maximize", [False, True])
def test_reduced_costs_favour_the_columns_that_the_lp_holds_at_zero(maximize):
    # Held at zero from above and from below, held away from zero, and unable to be zero. Every |rc| is 2.
    cost = np.array([2.0, -2, 2, -2, 2])
    instance = model(-cost if maximize else cost, [1] * 5, -INF, 99, [0, -3, -3, 0, 1], [3, 0, 3, 3, 3])
    instance = replace(instance, maximize=maximize)
    relaxation = Search(instance, Solver("highs"), 10).relax()
    assert scores(instance, np.zeros(5), relaxation, 1.0) == pytest.approx([0.75, 0.75, 0.25, 0.25, -INF])
    assert scores(instance, np.zeros(5), relaxation, 0.0) == pytest.approx([0.5, 0.5, 0.5, 0.5, -INF])


def test_thresholds_cut_off_a_known_share_of_the_labels():
    instance, logits = model([1] * 200, [1] * 200, 0, INF), np.linspace(-6, -1, 200)
    target = np.arange(200) % 2
    found = thresholds([(instance, logits, None, target)], with_lp=False)
    cut_off = [int(target[scores(instance, logits, None, 0) >= fixing.tau].sum()) for fixing in found[:3]]
    assert cut_off == [4, 1, 7]
    assert sum(fixing.is_plain for fixing in found[:6]) == 1


@pytest.mark.parametrize("surer", [0, 3])
def test_every_threshold_fixes_the_unused_columns_where_many_non_zeros_are_new(surer):
    """Half of the columns were never used in training, and hold a fifth of the validation plan's non-zeros.

    The network may be surer still of a few zeros.
    """
    instance = model([1] * (200 + surer), [1] * (200 + surer), 0, INF)
    logits = np.concatenate([np.full(100, -3.5), np.linspace(-3, -1, 100), np.full(surer, -5)])
    target = np.concatenate([np.arange(100) < 25, np.ones(100), np.zeros(surer)])
    found = thresholds([(instance, logits, None, target)], with_lp=False)
    fixed = [int((scores(instance, logits, None, 0) >= fixing.tau).sum()) for fixing in found]
    assert fixed == [100 + surer, 112 + surer, 137 + surer, 0]
    assert found[-1].is_plain


def test_periods_are_grouped_in_their_order():
    names = (*(f"x[a,{period}]" for period in (10, 2, 9, 1)), "open")
    instance = model([1] * 5, [1] * 5, 0, 1, column_names=names)
    assert period_groups(instance, r"(\d+)\]", 3).tolist() == [1, 0, 1, 0, 2]
    with pytest.raises(InputError, match="finds no period"):
        period_groups(instance, r"t=(\d+)", 3)

"""The stages on a series whose orders come and go."""

from dataclasses import replace

import numpy as np
import pytest

from bipc import InputError, stages
from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.id_pas import IdPasParams
from bipc.baselines.propel import PropelParams
from bipc.cases import mmcnp, uc
from bipc.cases.orders import ComeAndGo
from bipc.history.labels import Label
from bipc.history.matching.union import present_columns
from bipc.history.series import SeriesParams
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams
from bipc.learning.training_data import TrainingData
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.tasks import Resources, Runner
from tests import models
from tests.cases.solving import optimum

SIZE = mmcnp.Size(vendors=4, centres=3, stations=4, commodities=14, routes=3, reach=2)
CASE = ComeAndGo(mmcnp.draw(SIZE), days=7)
PARAMS = stages.Params(
    methods=tuple(stages.METHODS),
    solver=Solver("highs"),
    count=8,
    test_last=1,
    reference=ReferenceParams(1),
    backdoor=BackdoorParams(0.3, repeats=1),
    label=LabelParams(0.3),
    grid=(NetworkParams(epochs=2),),
    tune=TuneParams(0.4, solves=2),
    propel=PropelParams(epochs=2, agent_instances=1, agent_epochs=1),
    id_pas=IdPasParams(epochs=1),
    resources=Resources(1),
    training_threads=1,
)


def test_every_method_solves_a_day_with_orders_that_training_never_had(tmp_path):
    stages.perturb(work := stages.Workspace(tmp_path), PARAMS, CASE, progress=False)
    *earlier, last = map(present_columns, work.instances.instances(work.instances.members))
    assert (last & ~np.any(earlier, axis=0)).any() and last.sum() == CASE.instance(7).num_columns
    learning = stages.reference, stages.backdoor, stages.label, stages.features, stages.train, stages.select
    with Runner(PARAMS.resources, progress=False) as runner:
        for stage in (*learning, stages.propel, stages.id_pas, stages.controls):
            stage(stages.Workspace(tmp_path), PARAMS, runner)
        generous = replace(PARAMS, tune=TuneParams(1))
        results = stages.evaluate(stages.Workspace(tmp_path), generous, runner).results
    assert dict(zip(results["method"], results["error"], strict=True)) == dict.fromkeys(stages.METHODS, "")
    assert results["objective"].tolist() == pytest.approx([optimum(CASE.instance(7))[0]] * len(results), rel=0.05)


def test_a_test_days_data_do_not_reach_the_networks(tmp_path):
    def inputs(factor):
        heavy = replace(CASE, network=replace(CASE.network, weight=factor * CASE.network.weight))
        work = stages.Workspace(tmp_path / str(factor))
        stages.perturb(work, PARAMS, [*map(CASE.instance, range(7)), heavy.instance(7)], progress=False)
        days = work.instances.instances(work.instances.split("train", "validation"))
        labels = {day.name: Label.of([(best := models.optimum(day)).values], [best.objective]) for day in days}
        backdoor = work.instances.reference.families["x"]
        data = TrainingData.build(work.instances, labels, backdoor, PARAMS.solver, PARAMS.features, PARAMS.targets)
        return work.instances.reference_key, data.train

    (key, usual), (other_key, other) = inputs(1), inputs(3)
    assert key != other_key and usual.local.any()
    assert np.allclose(usual.overall, other.overall, atol=1e-5) and np.allclose(usual.local, other.local, atol=1e-5)


def test_timestamps_are_stored_by_position_in_the_horizon(tmp_path):
    plain = uc.generate()
    stages.perturb(work := stages.Workspace(tmp_path), PARAMS, uc.Timestamped(plain, uc.FIRST_GENERATED_DAY))
    last, expected = work.instances.instance(work.instances.members[-1]), plain.instance(7)
    assert last.column_names == expected.column_names and np.array_equal(last.row_lower, expected.row_lower)


def test_strict_refuses_a_case_whose_names_change(tmp_path):
    with pytest.raises(InputError, match="mmcnp_0000"):
        stages.perturb(stages.Workspace(tmp_path), replace(PARAMS, series=SeriesParams(strict=True)), CASE)

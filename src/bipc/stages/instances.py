"""The first stage: store the instances, each with its split."""

from __future__ import annotations

from collections.abc import Callable

from bipc.cases import Case
from bipc.errors import InputError
from bipc.history.series import DomainFeatures, listed, store_case, store_models, with_features
from bipc.history.sets import SPLITS, split_of, split_without_test
from bipc.stages.params import Params
from bipc.stages.workspace import Metrics, Workspace

FEWEST_INSTANCES = 6
"""Four to train on, one to validate and one to test."""


def perturb(
    work: Workspace, params: Params, source: object, features: DomainFeatures | None = None, progress: bool = True
) -> Metrics:
    """Store `params.count` instances of a `Case`, or the models in a folder or a list with the plans beside them."""
    folder = work.path("instances")
    if isinstance(source, Case):
        params.check(with_features(source.reference(), features))
        split, drawn = splitting(params.count, params.test_last), (params.count, params.seed, params.perturbation)
        work.instances = store_case(
            source, folder, *drawn, split=split, features=features, progress=progress, params=params.series
        )
        work.given = {}
    else:
        models = listed(source)
        split = splitting(len(models), params.test_last)
        work.instances, work.given = store_models(
            models, folder, split, features=features, progress=progress, params=params.series
        )
        params.check(work.instances.reference)
    model = work.instances.reference
    sizes = {"rows": model.num_rows, "columns": model.num_columns, "integers": int(model.integer.sum())}
    return sizes | {name: len(work.instances.split(name)) for name in SPLITS}


def splitting(count: int, last: int | None) -> Callable[[int], str]:
    """The split of each instance, by its place in the series. `last` is `Params.test_last`."""
    if count < (needed := FEWEST_INSTANCES - 1 + (1 if last is None else last)):
        raise InputError(
            f"There are too few models ({count}). Training, validation and test need {needed} between them, "
            "and 20 or more are better."
        )
    return split_of if last is None else lambda index: "test" if index >= count - last else split_without_test(index)

"""`bipc.update`: add solved days to a bundle, with no training."""

from __future__ import annotations

import fcntl
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bipc.api.result import Result
from bipc.api.solve import load, solve
from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import Matched, match
from bipc.dataset.given import GivenPlans
from bipc.dataset.series import DomainFeatures, listed
from bipc.dataset.sets import instance_key
from bipc.errors import BipcWarning, InputError, NoPlanError
from bipc.formats.folder import solution_beside
from bipc.formats.read import read
from bipc.matching.union import Match
from bipc.mip.check import violation
from bipc.mip.instance import Floats, Instance
from bipc.prediction.overlap import LastPlan
from bipc.prediction.recent import UpdateParams, with_day, with_new_prior
from bipc.solvers import Solver

Plan = Result | str | os.PathLike[str]

_UNKNOWN = 0.3
"""A new fit pays once this share of a day's integer columns were not in the last one."""


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """What `update` did.

    Attributes:
        bundle: The bundle with the new days.
        added: The names of the models that were added.
        advice: Why a new `fit` would pay, or None.
    """

    bundle: Bundle
    added: tuple[str, ...]
    advice: str | None

    def __repr__(self) -> str:
        count = len(self.bundle.history.objectives)
        lines = [f"Added {len(self.added):,} to the history, which holds {count:,} solved instances."]
        return "\n".join(lines + ([] if self.advice is None else [f"A new fit would pay: {self.advice}."]))


def update(
    bundle: Bundle | str | os.PathLike[str],
    models: object,
    *,
    plan: Plan | Sequence[Plan] | None = None,
    solver: str | Solver = "auto",
    time_limit: float | None = None,
    features: DomainFeatures | None = None,
    params: UpdateParams = UpdateParams(),
) -> Update:
    """Add solved days to a bundle's history. Earlier days fade, and the oldest drop out.

    Args:
        bundle: Its folder, which is replaced in one step. A `Bundle` is left as it is, and the result has the new one.
        models: A model, a list of them or a folder, oldest first. One that was added before is skipped.
        plan: A plan file or a `Result`, or a list with one for each model. By default the plan file beside a model
            counts, and a model that has none is solved with the bundle.
        solver: For such a solve.
        time_limit: For such a solve. It defaults to the limit that the bundle was tuned for.
        features: The function that `fit` was given, if any.
        params: The cap on the history, and how fast its days fade.

    Returns:
        The new bundle, what was added, and whether a new `fit` would pay.

    Raises:
        InputError: A model does not belong to the bundle, or a plan is not feasible. Nothing is added then.
        NoPlanError: A model got no plan.
    """
    sources = listed(models)
    plans = [None] * len(sources) if plan is None else [plan] if isinstance(plan, Result | str | os.PathLike) else plan
    if len(plans) != len(sources):
        raise InputError(f"There are {len(sources):,} models and {len(plans):,} plans. Give one for each, or none.")
    added, advice = [], None
    with nullcontext() if isinstance(bundle, Bundle) else _alone(Path(bundle)), GivenPlans() as given:
        current = bundle if isinstance(bundle, Bundle) else load(bundle)
        for source, own in zip(sources, plans, strict=True):
            instance = read(source)
            if (key := instance_key(instance)) in current.added:
                warnings.warn(f"{instance.name} is in the history already.", BipcWarning, stacklevel=2)
                continue
            matched = match(current, instance)
            if matched.bundle is None:
                raise InputError(f"{matched.cause} It cannot join this bundle's history. Fit a new bundle.")
            if own is None and isinstance(source, str | os.PathLike):
                own = solution_beside(Path(source))
            own = own or solve(instance, current, solver=solver, time_limit=time_limit, features=features)
            values = _values(own, instance) if isinstance(own, Result) else given.plan(Path(own), instance)
            current = _with_day(current, matched, matched.in_order(values), key, params)
            added.append(instance.name)
            advice = _advice(current, matched)
        if added and not isinstance(bundle, Bundle):
            current.save(bundle)
    return Update(current, tuple(added), advice)


@contextmanager
def _alone(folder: Path) -> Iterator[None]:
    """Two updates at once would lose one's days. Saving swaps the folder, so the lock is on the one around it."""
    around = folder.resolve().parent
    if not around.is_dir():
        raise InputError(f"{folder} does not exist. Make a bundle with `bipc fit`.")
    descriptor = os.open(around, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _values(result: Result, instance: Instance) -> Floats:
    if result.vector is None:
        raise NoPlanError(f"{instance.name} has no plan to add: its solve ended as {result.status}.")
    if set(result.values) != set(instance.column_names):
        raise InputError(f"The result for {instance.name} has other columns. Give the result of that model.")
    values = np.array([result.values[name] for name in instance.column_names])
    if (fault := violation(instance, values)) is not None:
        raise InputError(f"The result is not a feasible plan for {instance.name}: {fault}.")
    return values


def _with_day(bundle: Bundle, matched: Matched, plan: Floats, key: str, params: UpdateParams) -> Bundle:
    instance, moments = matched.instance, matched.moments
    params = replace(params, most_days=max(params.most_days, bundle.summary.training_instances))
    history = with_day(bundle.history, instance, plan, Match.of(instance, bundle.structure), params)
    return replace(
        bundle,
        history=history,
        weights=with_new_prior(bundle.weights, bundle.history, history),
        last_plan=None if moments is None else LastPlan.of(moments, plan, instance.integer),
        added=(*bundle.added, key)[-params.most_days :],
    )


def _advice(bundle: Bundle, latest: Matched) -> str | None:
    """Updates keep the plans fresh. The network, the backdoor and the schedule stay as they were fitted."""
    instance, fitted = latest.instance, bundle.summary.training_instances
    unknown = Match.of(instance, bundle.structure).columns[instance.integer] < 0
    if unknown.any() and unknown.mean() >= _UNKNOWN and not bundle.predicts_new_columns:
        return f"{unknown.mean():.0%} of the integer columns of {instance.name} were not in the last one"
    if latest.aligned and bundle.coverage.warning(instance):
        return f"the data of {instance.name} lie far outside the range of the last one"
    if len(bundle.added) >= fitted:
        return f"the last one learned from {fitted:,} instances, and at least as many have been added since"
    return None

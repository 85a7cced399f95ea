"""`bipc.update`: add solved days to a bundle, with no training."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scipy.sparse import csr_array

from bipc.api.record import checked_plan
from bipc.api.result import Result
from bipc.api.solve import load, solve, solver_from
from bipc.atomic import Readers
from bipc.bundle.bundle import Bundle
from bipc.bundle.days import update_params, wants, with_plan
from bipc.bundle.folder import require_own, writing
from bipc.bundle.matched import Matched, match
from bipc.bundle.saving import write
from bipc.errors import BipcWarning, InputError, require_time_limit, some_of
from bipc.formats.folder import solution_beside
from bipc.formats.plans.marks import is_replanned
from bipc.formats.read import read
from bipc.history.given import GivenPlans
from bipc.history.matching.union import Match
from bipc.history.series import DomainFeatures, listed
from bipc.history.sets import instance_key
from bipc.mip.instance import Instance, dense_row
from bipc.solvers import Solver

Plan = Result | str | os.PathLike[str]

_UNKNOWN = 0.3
"""A new fit is advised once this share of a day's integer columns were not in the last one."""
_RECENT, _SHIFT = 5, 9.0
"""Or once the mean of this many latest days lies further from that of training than a single day usually does, by
this much in the squared Mahalanobis distance."""


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """What `update` did.

    Attributes:
        bundle: The bundle with the new days.
        added: The names of the models that were added.
        advice: What suggests that a new `fit` would pay, or None.
        improved: The names of the known models that got a better plan.
    """

    bundle: Bundle
    added: tuple[str, ...]
    advice: str | None
    improved: tuple[str, ...] = ()

    def __repr__(self) -> str:
        count = len(self.bundle.history.objectives)
        lines = [f"Added {len(self.added):,} to the history, which holds {count:,} solved instances."]
        if self.improved:
            lines.append(f"Stored a better plan for {some_of(self.improved)}.")
        if self.advice is not None:
            lines.append(f"A new fit is likely to pay: {self.advice}.")
        return "\n".join(lines)


def update(
    bundle: Bundle | str | os.PathLike[str],
    models: object,
    *,
    plan: Plan | Sequence[Plan] | None = None,
    solver: str | Solver = "auto",
    time_limit: float | None = None,
    features: DomainFeatures | None = None,
    most_days: int | None = None,
    half_life: float | None = None,
) -> Update:
    """Add solved days to a bundle's history. Earlier days fade, and the oldest drop out.

    Args:
        bundle: Its folder, which changes in one step. A `Bundle` is left as it is, and the result has the new one.
        models: A model, a list of them or a folder, oldest first. A known one counts only with a better plan.
        plan: A plan file or a `Result`, or a list with one for each model. By default the plan file beside a model
            counts, and a model that has none is solved with the bundle. So is one whose plan was
            found with `near`, because that is not the day's best.
        solver: For such a solve.
        time_limit: For such a solve. It defaults to the limit that the bundle was tuned for.
        features: The function that `fit` was given, if any.
        most_days: The cap on the history. The bundle remembers it. At first it is 200, or the days that the history
            has if they are more.
        half_life: A day counts half as much once this many later ones have been added. The bundle remembers it. At
            first it is 14.

    Returns:
        The new `bundle`, the names that were `added` or `improved`, and any `advice` to fit again.

    Raises:
        InputError: A model does not belong to the bundle, or a plan is not feasible or is another model's. Nothing
            is added then.
        NoPlanError: A model got no plan.
    """
    settings: dict[str, Any] = {"most_days": most_days, "half_life": half_life}
    chosen = {name: value for name, value in settings.items() if value is not None}
    solver_from(solver, None)
    if time_limit is not None:
        require_time_limit("time_limit", time_limit)
    sources = listed(models)
    plans = _one_each(plan, len(sources))
    if isinstance(bundle, Bundle):
        loaded = bundle
    else:
        loaded = load(bundle)
        require_own(Path(bundle))
    draft, skipped = _Draft(_with_params(loaded, chosen)), []
    with GivenPlans() as given:
        for source, own in zip(sources, plans, strict=True):
            key = instance_key(instance := read(source))
            wanted = wants(draft.bundle, key)
            matched = _matched(draft.bundle, instance) if wanted else None
            values = None
            # A bad file beside a known model must not block a growing folder for ever.
            with nullcontext() if wanted or own is not None else suppress(InputError):
                if own is None and isinstance(source, str | os.PathLike):
                    own = solution_beside(Path(source))
                start = None
                if _is_replanned(own):
                    start, own = own, None
                    if wanted:
                        message = (
                            f"The plan of {instance.name} is a re-planned one, so the model is solved for its best."
                        )
                        warnings.warn(message, BipcWarning, stacklevel=2)
                if own is None and wanted:
                    settings = {"solver": solver, "time_limit": time_limit, "features": features, "start": start}
                    own = solve(source, draft.bundle, **settings)
                if isinstance(own, Result):
                    values = checked_plan(own, instance, "add")
                elif own is not None and (wanted or key in draft.bundle.history.days):
                    values = given.plan(Path(own), instance)
            offer = None if values is None else _Offer(source, key, csr_array(values[None]), Readers.of([source, own]))
            if offer is None or not draft.offer(offer, instance, matched):
                skipped.append(instance.name)
    if not isinstance(bundle, Bundle):
        draft = _store(Path(bundle), loaded, draft, chosen)
    if skipped:
        message = f"Skipped {len(skipped):,} that had been added before ({some_of(skipped)})."
        warnings.warn(message, BipcWarning, stacklevel=2)
    advice = None if draft.latest is None else _advice(draft.bundle, draft.latest)
    return Update(draft.bundle, tuple(draft.added), advice, tuple(draft.improved))


@dataclass(frozen=True, eq=False)
class _Offer:
    """A checked plan of a model."""

    source: object
    key: str
    plan: csr_array
    readers: Readers


@dataclass(eq=False)
class _Draft:
    """A bundle, and what has been done to it so far."""

    bundle: Bundle
    offered: list[_Offer] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    improved: list[str] = field(default_factory=list)
    latest: Matched | None = None

    def offer(self, offer: _Offer, instance: Instance, matched: Matched | None = None) -> bool:
        """Whether the history takes the plan."""
        before, matched = self.bundle, matched or _matched(self.bundle, instance)
        after = with_plan(before, matched, matched.in_order(dense_row(offer.plan, 0)), offer.key)
        if after is before:
            return False
        self.bundle = replace(after, readers=after.readers & offer.readers)
        self.offered.append(offer)
        if offer.key in before.history.days:
            self.improved.append(instance.name)
        else:
            self.added.append(instance.name)
            self.latest = matched
        return True


def _is_replanned(plan: Plan | None) -> bool:
    return plan.problem is not None if isinstance(plan, Result) else plan is not None and is_replanned(Path(plan))


def _one_each(plan: Plan | Sequence[Plan] | None, count: int) -> Sequence[Plan | None]:
    if plan is None:
        return [None] * count
    plans = plan if isinstance(plan, Sequence) and not isinstance(plan, str) else [plan]
    for one in plans:
        if not isinstance(one, Result | str | os.PathLike | None):
            raise InputError(f"A plan must be a file or the result of bipc.solve, not a {type(one).__name__}.")
    if len(plans) != count:
        raise InputError(f"The models number {count:,} and the plans {len(plans):,}. Give one for each, or none.")
    return plans


def _with_params(bundle: Bundle, chosen: Mapping[str, Any]) -> Bundle:
    return replace(bundle, updates=replace(update_params(bundle), **chosen))


def _matched(bundle: Bundle, instance: Instance) -> Matched:
    matched = match(bundle, instance)
    if matched.bundle is None:
        raise InputError(f"{matched.cause} It cannot join this bundle's history. Fit a new bundle.")
    return matched


def _store(folder: Path, loaded: Bundle, draft: _Draft, chosen: Mapping[str, Any]) -> _Draft:
    """Finding plans may take long, so it holds no lock. If the bundle has changed since, they go into that one."""
    with writing(folder):
        stored = load(folder)
        if (stored.key, stored.summary, stored.updates) != (loaded.key, loaded.summary, loaded.updates):
            offered, draft = draft.offered, _Draft(_with_params(stored, chosen))
            for one in offered:
                if instance_key(instance := read(one.source)) != one.key:
                    raise InputError(f"{instance.name} changed during the update, so nothing was added. Repeat it.")
                draft.offer(one, instance)
        if draft.added or draft.improved or (chosen and draft.bundle.updates != stored.updates):
            write(draft.bundle, folder)
    return draft


def _advice(bundle: Bundle, latest: Matched) -> str | None:
    """Updates keep the plans fresh. The network, the backdoor and the schedule stay as they were fitted."""
    instance, history = latest.instance, bundle.history
    unknown = Match.of(instance, bundle.structure).columns[instance.integer] < 0
    if unknown.any() and unknown.mean() >= _UNKNOWN and not bundle.predicts_new_columns:
        return f"{unknown.mean():.0%} of the integer columns of {instance.name} were not in the last one"
    if latest.aligned and bundle.coverage.warning(instance):
        return f"the data of {instance.name} lie far outside the range of the last one"
    shift = history.points[-_RECENT:].mean(axis=0) / history.embedding.scale
    if min(len(bundle.added), len(history.points)) >= _RECENT and shift @ shift > len(shift) + _SHIFT:
        return f"the data of the latest {_RECENT} instances have shifted from those of the last one"
    return None

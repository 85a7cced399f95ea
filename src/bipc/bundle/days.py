"""The days of a bundle's history: adding one, or bettering its plan."""

from __future__ import annotations

from dataclasses import replace

from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import Matched
from bipc.history.matching.union import Match
from bipc.mip.arrays import Floats
from bipc.prediction.overlap import LastPlan
from bipc.prediction.recent import Day, UpdateParams, bettered, with_day, with_day_at


def update_params(bundle: Bundle) -> UpdateParams:
    """The bundle's own, or else the defaults with room for all the days that it has."""
    room = max(UpdateParams.most_days, bundle.summary.training_instances, len(bundle.history.objectives))
    return bundle.updates or UpdateParams(room)


def wants(bundle: Bundle, key: str) -> bool:
    """Whether a model would join the history. One that has dropped out may return only where there is room again."""
    days = bundle.history.days
    return key not in days and (key not in _seen(bundle) or len(days) < update_params(bundle).most_days)


def with_plan(bundle: Bundle, matched: Matched, plan: Floats, key: str) -> Bundle:
    """With this day added, or with this plan for it if that is better. Otherwise the very same bundle."""
    history, structure, instance, params = bundle.history, bundle.structure, matched.instance, update_params(bundle)
    day, days = Day.of(history, instance, plan, Match.of(instance, structure), key), history.days
    if key in days:
        history = bettered(history, structure, day)
    elif key not in (seen := _seen(bundle)):
        history = with_day(history, structure, day, params)
        known = {"", *seen, *history.days}
        dropped = (*bundle.dropped, *(other for other in days if other not in known))
        bundle = replace(bundle, added=(*bundle.added, key), dropped=dropped)
    elif wants(bundle, key):
        later = set(seen[seen.index(key) + 1 :])
        place = next((at for at, other in enumerate(days) if other in later), len(days))
        age = len(later.intersection(bundle.added))
        history = with_day_at(history, structure, day, place, 0.5 ** (age / params.half_life))
    if history is bundle.history:
        return bundle
    if history.days[-1] == key:
        moments = matched.moments
        bundle = replace(bundle, last_plan=None if moments is None else LastPlan.of(moments, plan, instance.integer))
    return bundle.with_history(history)


def _seen(bundle: Bundle) -> tuple[str, ...]:
    """The days that may have dropped out, oldest first."""
    return *bundle.dropped, *bundle.added

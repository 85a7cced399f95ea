"""The days of a bundle's history: adding one, bettering its plan, and keeping them for the bundle's successor."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import LITTLE, Matched
from bipc.matching.indices import split_keys
from bipc.matching.naming import Naming
from bipc.matching.union import Match
from bipc.mip.instance import Floats, dense_row
from bipc.mip.names import places
from bipc.mip.structure import Structure
from bipc.prediction.history import History
from bipc.prediction.overlap import LastPlan
from bipc.prediction.recent import Day, UpdateParams, recounted, with_day, with_day_at, with_new_prior
from bipc.storage import digest

_ROUNDING = 1e-9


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
        history = _bettered(history, structure, day)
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
    return _with_history(bundle, history)


def added_days(bundle: Bundle, apart_from: Collection[str] = ()) -> list[int]:
    """The places in the history of the days that `update` has added."""
    added = set(bundle.added).difference(apart_from)
    return [at for at, key in enumerate(bundle.history.days) if key in added]


def fits(old: Bundle, structure: Structure, naming: Naming) -> bool:
    """Whether the columns of a bundle's days mean the same in a series with this structure and naming."""
    if old.structure.maximize != structure.maximize:
        return False
    if (old.naming.anchor or naming.anchor) and digest(old.naming.record()) != digest(naming.record()):
        return False
    ours, theirs = old.structure.column_names, structure.column_names
    if old.fingerprint is not None:
        return set(ours) == set(theirs)
    if np.mean(places(ours, theirs) >= 0) >= LITTLE:
        return True
    # Where columns come and go, history also speaks through their families.
    return old.history.memory is not None and set(split_keys(ours).families) == set(split_keys(theirs).families)


def with_days_of(new: Bundle, old: Bundle) -> Bundle:
    """With the added days of a bundle that `fits`, apart from those that have dropped out of the new one."""
    history, structure, past = new.history, new.structure, old.history
    rows = added_days(old, apart_from=set(new.added).difference(history.days))
    points = history.embedding.translated(past.points[rows], structure, past.embedding, old.structure)
    for row, point in zip(rows, points, strict=True):
        if past.memory is None:
            columns, plan = old.structure.column_names, dense_row(past.plans, row)
        else:
            present = np.flatnonzero(past.memory.present[row])
            columns, plan = tuple(past.memory.keys[at] for at in present), dense_row(past.memory.plans, row)[present]
        same = len(columns) == len(structure.column_names) and (places(columns, structure.column_names) >= 0).all()
        day = Day(past.days[row], columns, plan, past.objectives[row], point, bool(same))
        if day.key in history.days:
            history = _bettered(history, structure, day)
            continue
        history = with_day_at(history, structure, day, len(history.objectives), past.day_weights[row])
        if row == len(past.objectives) - 1 and new.last_plan is not None:
            new = replace(new, last_plan=old.last_plan or new.last_plan)
    if history is not new.history:
        new = replace(_with_history(new, history), readers=new.readers & old.readers)
    if (updates := new.updates or old.updates) is not None:
        updates = replace(updates, most_days=max(updates.most_days, len(history.objectives)))
    return replace(new, added=tuple(dict.fromkeys((*old.added, *new.added))), updates=updates)


def _seen(bundle: Bundle) -> tuple[str, ...]:
    """The days that may have dropped out, oldest first."""
    return *bundle.dropped, *bundle.added


def _bettered(history: History, structure: Structure, day: Day) -> History:
    """The day keeps its place and its weight."""
    place = history.days.index(day.key)
    gain = (history.objectives[place] - day.objective) * (-1 if structure.maximize else 1)
    if gain <= _ROUNDING * max(1.0, abs(day.objective)):
        return history
    others = np.delete(np.arange(len(history.objectives)), place)
    day = replace(day, point=history.points[place])
    return with_day_at(history, structure, day, place, history.day_weights[place], others)


def _with_history(bundle: Bundle, history: History) -> Bundle:
    history = recounted(history)
    return replace(bundle, history=history, weights=with_new_prior(bundle.weights, bundle.history, history))

"""Operators under their released names: the strings that version 1 of the bundle stores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

from bipc.bundle.version_1 import _decode_schedule
from bipc.correction.schedule import Schedule
from bipc.correction.starts import StartHeuristic
from bipc.dataset import version_1 as stored
from bipc.dataset.operator_stats import OperatorStats, Stats


class Experience(dict[str, OperatorStats]):
    """Statistics by released name. `get` knows the present names too, so Phase III takes this as its priors."""

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else present_stats(self).get(name, default)


def released_value(holder: Any, field: str) -> Any:
    if field == "experience":
        sums = stored.encode_stats(holder.operator_stats)
        return Experience({name: OperatorStats(*one) for name, one in sums.items()})
    if field == "opening":
        return next((old for old, name in stored.STARTS.items() if name == holder.name), holder.name)
    return _of_schedule(holder)[field]


def present_keywords(released: Mapping[str, Any], named: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """What stands for the `released` keywords today. `named` are the call's other keywords."""
    present: dict[str, Any] = {}
    if "experience" in released:
        present[names["experience"]] = present_stats(released["experience"] or {})
    if "opening" in released:
        present["name"] = start_named(released["opening"]).name
    if chosen := {key: list(released[key]) for key in ("moves", "scopes", "openings") if key in released}:
        before = {key: list(one) for key, one in _of_schedule(Schedule(**named)).items()}
        after = _decode_schedule(before | chosen)
        present |= {names[key]: getattr(after, names[key]) for key in chosen}
    return present


def present_stats(experience: Stats) -> dict[str, OperatorStats]:
    return stored.decode_stats({name: astuple(one) for name, one in experience.items()})


def start_named(opening: str) -> StartHeuristic:
    return _decode_schedule({"openings": [opening]}).starts[0]


def _of_schedule(schedule: Schedule) -> dict[str, tuple[str, ...]]:
    """Those of its operators that the release had a name for."""
    names = {one.name for one in schedule.neighbourhoods} | {one.name for one in schedule.starts}
    pairs = [
        (move, old_scope)
        for move, title in stored.NEIGHBOURHOODS.items()
        for old_scope, scope in stored.SCOPES.items()
        if f"{title} ({scope})" in names
    ]
    used = {scope for _, scope in pairs} or set(stored.SCOPES)
    return {
        "moves": tuple(dict.fromkeys(move for move, _ in pairs)),
        "scopes": tuple(scope for scope in stored.SCOPES if scope in used),
        "openings": tuple(old for old, name in stored.STARTS.items() if name in names),
    }

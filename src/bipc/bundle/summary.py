"""What fitting found, and its check on the way in from `bundle.json`, which people edit."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from bipc.errors import InputError, require_choice, require_number

_KINDS: dict[str, tuple[type, ...]] = {
    "text": (str,),
    "a number": (int, float),
    "a number or null": (int, float, type(None)),
    "a whole number": (int,),
    "true or false": (bool,),
    "a table in { }": (dict,),
    "a list in [ ]": (list,),
}
_SCORES = ("instances", "pg", "pi", "plain_pg", "plain_pi")
_TIE = 0.01
"""Final gaps that differ by fewer points count as equal."""
_NETWORK = {"architecture": "text", "paper": "true or false", "predictor": "text", "options": "a table in { }"}
"""Its other entries are numbers."""
_FAMILY = {
    "family": "text",
    "size": "a whole number",
    "zero_share": "a number",
    "seconds": "a number",
    "gap": "a number or null",
    "selected": "true or false",
}


@dataclass(frozen=True)
class Summary:
    """What fitting found."""

    backdoor: str
    """The family's name."""
    taxonomy: str
    solver: str
    time_limit: float
    """The online budget that the schedule was tuned for."""
    training_instances: int
    validation: dict[str, Any] = field(default_factory=dict)
    """`instances`, and mean `pg` (percent) and `pi` beside the plain solver's `plain_pg` and `plain_pi`.
    `reuse`, if it is there, names the variant of that control which did best."""
    network: dict[str, Any] = field(default_factory=dict)
    """Its settings and scores."""
    families: list[dict[str, Any]] = field(default_factory=list)
    """The Phase I table."""
    offline_seconds: float = 0.0

    def solver_ends_ahead(self, time_limit: float) -> bool:
        """Whether the plain solver ended with better plans on validation, and has about as much time now."""
        scores = self.validation
        return bool(scores) and scores["plain_pg"] < scores["pg"] - _TIE and time_limit > self.time_limit / 2

    def check(self) -> None:
        """Raise an `InputError` that names the first value of a wrong kind."""
        require_kind("summary.backdoor", self.backdoor, "text")
        require_kind("summary.taxonomy", self.taxonomy, "text")
        require_choice("summary.solver", self.solver, ("gurobi", "highs", "auto"))
        require_number("summary.time_limit", self.time_limit, above=True)
        require_number("summary.training_instances", self.training_instances, whole=True)
        require_number("summary.offline_seconds", self.offline_seconds)
        scores = _SCORES if self.validation else ()
        _require_table("summary.validation", self.validation, {"reuse": "text"}, scores, "a number")
        _require_table("summary.network", self.network, _NETWORK, (), "a number")
        require_kind("summary.families", self.families, "a list in [ ]")
        for at, row in enumerate(self.families):
            _require_table(
                f"summary.families[{at}]",
                row,
                _FAMILY | {"status": "text", "engine": "text"},
                _FAMILY,
                "a number or null",
            )


def require_kind(name: str, value: object, kind: str) -> None:
    if type(value) not in _KINDS[kind]:
        raise InputError(f"{name} must be {kind}, not {value!r:.80}.")
    if type(value) is int and abs(value) > 2**63:
        raise InputError(f"{name} is too large.")


def require_keys(name: str, table: Any, keys: Collection[str], known: Collection[str] | None = None) -> None:
    """The table has all of `keys`, and none that is not `known`."""
    require_kind(name, table, "a table in { }")
    if known is not None and (unknown := sorted(table.keys() - known)):
        raise InputError(f"{name} has the unknown key {unknown[0]!r}.")
    if missing := [key for key in keys if key not in table]:
        raise InputError(f"{name} lacks the key {missing[0]!r}.")


def _require_table(name: str, table: Any, kinds: dict[str, str], keys: Collection[str], otherwise: str) -> None:
    require_keys(name, table, keys)
    for key, value in table.items():
        require_kind(f"{name}.{key}", value, kinds.get(key, otherwise))

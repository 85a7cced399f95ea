"""From a day's names to keys that mean the same on every day.

The modules that do the work are imported where they are used, so that solving with fixed names waits for none of them.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bipc.errors import InputError, some_of
from bipc.mip.instance import Instance
from bipc.mip.names import distinct
from bipc.storage import Record, nest, unnest

if TYPE_CHECKING:
    from bipc.history.matching.anonymous import Anchor
    from bipc.history.matching.clock import Clock

MOST_SAMPLES = 8
_RUNNING_NUMBER = re.compile(r"#\d+$", re.MULTILINE)


@dataclass(frozen=True)
class Keys:
    """Unique keys in the instance's own order. Equal keys on two days mean the same role."""

    columns: tuple[str, ...]
    rows: tuple[str, ...]
    moments: tuple[str, ...] | None = None
    """Column keys that keep the absolute time, or None if no index moves with time."""
    identity: bool = True
    """False if nothing ties these columns to earlier ones. All keys are then placeholders, which start with `?`."""


@dataclass(frozen=True)
class Naming:
    """How a series names its rows and columns. `Naming()` keeps names as they are."""

    clocks: tuple[Clock, ...] = ()
    running_numbers: bool = False
    """Whether names end in a number to ignore, as linopy's `#12`."""
    anchor: Anchor | None = None
    """What days are paired with by structure and data, if their anonymous names change meaning."""
    identity: bool = True
    """False if anonymous names change meaning, and structure and data cannot stand in for them."""

    @property
    def plain(self) -> bool:
        return self == Naming()

    @classmethod
    def learn(cls, samples: Sequence[Instance], time_index: str | None = None) -> Naming:
        """Learn from the first eight of `samples`, which are days of one series in order.

        `time_index` overrules the search for an index that moves with time. It is "none", or a regular expression
        whose first group, or else whole match, is the moving part of a name.
        """
        from bipc.history.matching.anonymous import Anchor, anonymous, judge
        from bipc.history.matching.clock import joined
        from bipc.history.matching.horizon import find_clocks, varies

        if time_index is not None and not (isinstance(time_index, str) and time_index):
            raise InputError(rf"time_index must be a pattern such as 'week(\d+)', or 'none', not {time_index!r}.")
        samples = [sample for sample in samples[:MOST_SAMPLES] if sample.column_names]
        if not samples:
            return cls()
        if time_index in (None, "none") and 2 * sum(map(anonymous, samples)) > len(samples):
            verdict = judge(samples)
            return cls(anchor=Anchor.of(samples)) if verdict == "moved" else cls(identity=verdict == "stable")
        texts = [joined(sample.column_names + sample.row_names) for sample in samples]
        running = len(set(texts)) > 1 and 2 * sum(map(_has_running_numbers, samples)) > len(samples)
        if running:
            texts = list(map(_without_running_numbers, texts))
        if time_index is None:
            clocks = find_clocks(samples, texts) if varies(texts) else ()
        else:
            clocks = () if time_index == "none" else (_given_clock(time_index, samples[0], texts),)
        return cls(clocks, running)

    def keys(self, instance: Instance) -> Keys:
        from bipc.history.matching.anonymous import placeholders
        from bipc.history.matching.clock import joined, separated, with_positions

        if self.anchor and (paired := self.anchor.keys(instance)):
            return Keys(*paired)
        if self.anchor or not self.identity:
            unknown = placeholders(instance, np.arange(instance.num_columns), np.arange(instance.num_rows))
            return Keys(tuple(unknown[0]), tuple(unknown[1]), identity=False)
        if self.plain or not instance.column_names:
            return Keys(instance.column_names, instance.row_names)
        count = instance.num_columns
        columns, rows = joined(instance.column_names), joined(instance.row_names)
        if self.running_numbers:
            columns, rows = _without_running_numbers(columns), _without_running_numbers(rows)
        keys = separated(with_positions(columns + rows, self.clocks))
        moments = None
        if self.clocks:
            moments = distinct(separated(columns)) if self.running_numbers else instance.column_names
        return Keys(distinct(keys[:count]), distinct(keys[count:]), moments)

    def describe(self) -> str:
        """One sentence for a planner, or nothing for the plain naming."""
        from bipc.history.matching.clock import USER

        if self.anchor or not self.identity:
            how = "are matched by structure and data" if self.anchor else "cannot be matched, and have no history"
            return f"Names such as x17 mean something else in each instance, so columns {how}."
        if self.clocks:
            clock = self.clocks[0]
            what = {"number": "a period number", USER: f"a time index ({clock.pattern})"}.get(
                clock.layout, "a date or time"
            )
            if clock.length == 1:
                return f"Names hold {what} that changes from one instance to the next, so they are matched without it."
            return f"Names hold {what} that moves, so they are matched by position in a horizon of {clock.length:,}."
        return "Names are matched without their running numbers." if self.running_numbers else ""

    def record(self) -> Record:
        facts = {
            "clocks": [clock.facts() for clock in self.clocks],
            "running_numbers": self.running_numbers,
            "anchored": self.anchor is not None,
            "identity": self.identity,
        }
        return Record(facts, nest("anchor", self.anchor.arrays()) if self.anchor else {})

    @classmethod
    def from_record(cls, record: Record) -> Naming:
        from bipc.history.matching.anonymous import Anchor
        from bipc.history.matching.clock import Clock

        try:
            facts = record.facts
            clocks = tuple(map(Clock.from_facts, facts["clocks"]))
            anchor = Anchor.from_arrays(unnest("anchor", record.arrays)) if facts["anchored"] else None
            return cls(clocks, bool(facts["running_numbers"]), anchor, bool(facts["identity"]))
        except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, re.error) as error:
            raise InputError("The stored naming is damaged. Restore the bundle, or fit again.") from error


def _without_running_numbers(text: str) -> str:
    from bipc.history.matching.clock import in_pieces

    return "".join(_RUNNING_NUMBER.sub("", piece) for piece in in_pieces(text))


def _has_running_numbers(instance: Instance) -> bool:
    """Nearly all columns end in `#` and a number, and can be told apart without it, unlike `order#12`."""
    from bipc.history.matching.clock import joined, separated

    text, count = _RUNNING_NUMBER.subn("", joined(instance.column_names))
    return count >= 0.9 * instance.num_columns and len(set(separated(text))) == instance.num_columns


def _given_clock(pattern: str, first: Instance, texts: Sequence[str]) -> Clock:
    from bipc.history.matching.clock import USER, Clock
    from bipc.history.matching.horizon import measured
    from bipc.history.matching.stamps import timeline_of_any

    clock = Clock(USER, pattern=pattern)
    days = [stamps for text in texts if (stamps := {text[start:end] for start, end in clock.spans(text)})]
    if not days:
        raise InputError(
            f"time_index: {pattern!r} matches no name of {first.name}. "
            f"Write it for names such as {some_of(first.column_names)}."
        )
    return measured(clock, (timeline_of_any(stamps).values() for stamps in days))

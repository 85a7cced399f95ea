"""An index that moves with time: where it stands in the names, and turning it into positions in the horizon."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

from bipc.errors import InputError
from bipc.history.matching.stamps import LAYOUTS, timeline, timeline_of_any

Span = tuple[int, int]
USER = "pattern"
"""The layout of a clock that the user's own pattern finds."""

_PIECE = 1 << 16


class Slot(NamedTuple):
    """In names that start with `head`, the stamp with this ordinal. -1 is the last one."""

    head: str
    ordinal: int


@dataclass(frozen=True)
class Clock:
    layout: str
    slots: tuple[Slot, ...] = ()
    """Without slots, every stamp of the layout counts."""
    length: int = 0
    """The usual number of moments in a horizon."""
    step: int = 0
    """The time between them, or 0 if it varies."""
    pattern: str = ""

    def spans(self, text: str) -> list[Span]:
        """Where the stamps are in names that are joined by line breaks."""
        spans = [
            found.span(group)
            for pattern in self._patterns
            for group in (min(pattern.groups, 1),)
            for found in pattern.finditer(text)
        ]
        if self.layout != USER:
            return spans
        if any(text.find("\n", *span) >= 0 for span in spans):
            # The pattern ran on into the next name, as `[^,]+` does.
            (pattern,) = self._patterns
            names = re.finditer(".+", text)
            spans = [
                found.span(min(pattern.groups, 1)) for name in names for found in pattern.finditer(text, *name.span())
            ]
        return [(start, end) for start, end in spans if start < end]

    def cut(self, text: str) -> list[str]:
        """Joined names in parts, of which every second is a stamp."""
        if self.layout != USER and not self.slots:
            return self._patterns[0].split(text)
        spans = list(dict.fromkeys(sorted(self.spans(text))))
        return [text[start:end] for start, end in pairwise([0, *chain.from_iterable(spans), len(text)])]

    def positions(self, stamps: Collection[str]) -> dict[str, int]:
        """Each stamp's position in the horizon, from 0."""
        times = timeline_of_any(stamps) if self.layout == USER else timeline(self.layout, stamps)
        ordered = sorted(set(times.values()))
        # A horizon of the usual length may skip a weekend. A shorter one lacks a moment, and the later ones stay put.
        if self.step and len(ordered) < self.length and all((time - ordered[0]) % self.step == 0 for time in ordered):
            steps = {stamp: (time - ordered[0]) // self.step for stamp, time in times.items()}
            if max(steps.values(), default=0) < self.length:
                return steps
        rank = {time: at for at, time in enumerate(ordered)}
        return {stamp: rank[time] for stamp, time in times.items()}

    @cached_property
    def _patterns(self) -> list[re.Pattern[str]]:
        if self.layout == USER:
            try:
                return [re.compile(self.pattern, re.MULTILINE)]
            except (re.error, OverflowError, RecursionError) as error:
                raise InputError(
                    f"time_index: {self.pattern!r} is not a regular expression ({error}). "
                    r"Write the part of a name that moves, such as 'week(\d+)', or 'none'."
                ) from None
        stamp = LAYOUTS[self.layout].pattern
        if not self.slots:
            return [re.compile(f"({stamp})")]
        heads = defaultdict(list)
        for slot in self.slots:
            heads[slot.ordinal].append(_head_pattern(slot.head))
        skip = r"[^\d\n]*+" if self.layout == "number" else ".*?"
        patterns = []
        for ordinal, starts in heads.items():
            if ordinal >= 0:
                body = f"(?>{skip}{stamp}){{{ordinal}}}{skip}({stamp})"
            else:
                body = f".*({stamp})(?:{skip}{stamp}){{{-ordinal - 1}}}"
            patterns.append(re.compile(f"\n(?:{'|'.join(starts)}){body}"))
        return patterns

    def facts(self) -> dict[str, Any]:
        slots = [[slot.head, slot.ordinal] for slot in self.slots]
        return {
            "layout": self.layout,
            "slots": slots,
            "length": self.length,
            "step": self.step,
            "pattern": self.pattern,
        }

    @classmethod
    def from_facts(cls, facts: dict[str, Any]) -> Clock:
        slots = tuple(Slot(head, ordinal) for head, ordinal in facts["slots"])
        clock = cls(facts["layout"], slots, facts["length"], facts["step"], facts["pattern"])
        if not all(type(number) is int for number in (clock.length, clock.step, *(slot.ordinal for slot in slots))):
            raise ValueError("A count is not a whole number.")
        # Compiling the patterns shows up a wrong layout or slot.
        clock.spans("")
        return clock


def joined(names: Sequence[str]) -> str:
    """Names as one text, each after a line break. One pass over it is many times quicker than a call for each name."""
    return "\n" + "\n".join(names) if names else ""


def separated(text: str) -> tuple[str, ...]:
    return tuple(text.split("\n")[1:])


def with_positions(text: str, clocks: Sequence[Clock]) -> str:
    """Joined names with each stamp replaced by its position. A clock sees the text as those before it left it."""
    for clock in clocks:
        stamps: dict[str, str] = {}
        forms = [_form(piece, clock, stamps) for piece in in_pieces(text)]
        written = stamps | {stamp: str(at) for stamp, at in clock.positions(stamps).items()}
        text = "".join(form % tuple(map(written.get, own)) for form, own in forms)
    return text


def _form(text: str, clock: Clock, stamps: dict[str, str]) -> tuple[str, list[str]]:
    """The text with `%s` for each stamp, and those stamps. Equal ones share the string in `stamps`, to save memory."""
    parts = clock.cut(text)
    rest, own = parts[::2], parts[1::2]
    if "%" in text:
        rest = [part.replace("%", "%%") for part in rest]
    return "%s".join(rest), list(map(stamps.setdefault, own, own))


def in_pieces(text: str) -> Iterator[str]:
    """Runs of whole names that are short enough to stay in the processor's cache."""
    start = 0
    while (end := text.find("\n", start + _PIECE)) >= 0:
        yield text[start:end]
        start = end
    yield text[start:]


def _head_pattern(head: str) -> str:
    """A head ends in a bracket, or is the first word of a name without brackets, or all up to its first digit."""
    if head.endswith(("[", "(", "{")):
        return re.escape(head)
    return re.escape(head) + (r"(?![^\W\d_])" if head.isalpha() else r"(?=\d)") + r"(?![^\[({\n]*+[\[({])"

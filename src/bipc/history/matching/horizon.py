"""Finding the indices that move with time, from a few days of a series."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median_low

import numpy as np

from bipc.history.matching.clock import Clock, Slot, joined, separated, with_positions
from bipc.history.matching.stamps import LAYOUTS, gaps, timeline
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance

_HEAD = re.compile(r"\n([^\[({\n]*+[\[({]|[^\W\d_]++|[^\d\n]*+)")
_LONG_HEAD = re.compile(r"\n([^\d\n]*+)")
_TIME_WORD = re.compile(
    r"(?i)(?<![a-z])(?:week|wk|kw|cw|period|day|hour|month|year|quarter|time|slot|step|shift)s?[_=-]?$"
)

Stamps = list[frozenset[str]]
"""What stands in one slot, on each day."""


@dataclass(frozen=True)
class HorizonParams:
    most_heads: int = 300
    """Only the largest families are searched, because names without a common start would each be one."""
    most_stamps: int = 8
    """How many numbers of a name are looked at."""
    whole_family: float = 0.9
    """The share of a family's names that must have a loose layout, and of linking rows that must link neighbours."""
    explained: float = 0.5
    """Position explains the data if days differ by less than this share of what they do at other positions."""


PARAMS = HorizonParams()


def find_clocks(samples: Sequence[Instance], texts: Sequence[str]) -> tuple[Clock, ...]:
    """The clocks of a series, in the order in which to apply them. `texts` are each day's joined columns and rows."""
    clocks: list[Clock] = []
    for layout in LAYOUTS:
        if not varies(texts):
            break
        if not _mostly(re.search(LAYOUTS[layout].pattern, text) is not None for text in texts):
            continue
        found = _counters(samples, texts) if layout == "number" else _calendar(layout, texts)
        texts = [with_positions(text, found) for text in texts]
        clocks += found
    return tuple(clocks)


def varies(values: Sequence[Hashable]) -> bool:
    """Whether days differ, beyond one odd day among three or more."""
    return len(values) - max(Counter(values).values(), default=0) > (len(values) > 2)


def measured(clock: Clock, days: Iterable[Iterable[int]]) -> Clock:
    """The clock with the usual length and step of these horizons."""
    steps = [gaps(list(times)) for times in days]
    usual = Counter(step for day in steps for step in day).most_common(1)
    return replace(clock, length=median_low(map(len, steps)) + 1, step=usual[0][0] if usual else 0)


def _mostly(votes: Iterable[bool]) -> bool:
    counted = list(votes)
    return 2 * sum(counted) > len(counted)


def _calendar(layout: str, texts: Sequence[str]) -> list[Clock]:
    """Dates are time wherever they move as a horizon does. A contract's date, or a customer's, does not."""
    slots, complete = _slots(layout, _by_head(texts, _HEAD), from_end=False)
    moving = {slot: days for slot, days in slots.items() if _moves(_times(layout, days))}
    if not any(_regular(_times(layout, days)) for days in moving.values()):
        return []
    clock = Clock(layout, () if complete and len(moving) == len(slots) else tuple(moving))
    return [measured(clock, _times(layout, _united(moving.values())))]


def _counters(samples: Sequence[Instance], texts: Sequence[str]) -> list[Clock]:
    """Plain numbers are time only if they shift as a whole, and something shows that their order matters."""
    families = _by_head(texts, _HEAD)
    slots, _ = _slots("number", families, from_end=True)
    shifting = {slot.head for slot, days in slots.items() if _shifts(_times("number", days))}
    for head, days in families.items():
        # `is_open_3_12` and `is_used_12_3` share their first word, but not the place of their period.
        if head.isalpha() and head not in shifting:
            longer = {long: own for long, own in _by_head(days, _LONG_HEAD).items() if long != head}
            slots |= _slots("number", longer, from_end=False)[0]
    times = {slot: own for slot, days in slots.items() if _moves(own := _times("number", days))}
    runs = sorted((slot for slot in times if _shifts(times[slot])), key=lambda slot: -sum(map(len, times[slot])))
    clocks = []
    for leader in runs:
        if leader not in times:
            continue
        group = [slot for slot in times if _mostly(map(_within, slots[slot], slots[leader]))]
        # Behind labels such as Rome and Lyon2, counting from the start picks up digits of the labels too.
        behind = {slot.head for slot in group if slot.ordinal < 0 and slot in runs}
        kept = tuple(slot for slot in group if slot in runs or (slot.ordinal >= 0 and slot.head not in behind))
        clock = measured(Clock("number", kept), _times("number", _united(slots[slot] for slot in kept)))
        times = {slot: own for slot, own in times.items() if slot not in group}
        if _is_time(clock, samples, texts):
            clocks.append(clock)
    return clocks


def _by_head(texts: Sequence[str], head: re.Pattern[str]) -> dict[str, list[str]]:
    """For each head, its joined names on each day."""
    names: dict[str, list[list[str]]] = defaultdict(lambda: [[] for _ in texts])
    for day, text in enumerate(texts):
        for start, name in zip(head.findall(text), separated(text), strict=True):
            names[start][day].append(name)
    largest = sorted(names, key=lambda start: -sum(map(len, names[start])))[: PARAMS.most_heads]
    return {start: [joined(day) for day in names[start]] for start in largest}


def _slots(layout: str, families: dict[str, list[str]], from_end: bool) -> tuple[dict[Slot, Stamps], bool]:
    """The stamps in each slot, and whether those are all that look like the layout."""
    slots: dict[Slot, Stamps] = {}
    complete = True
    for head, days in families.items():
        if layout == "number" and not varies(days):
            continue
        names = sum(day.count("\n") for day in days)
        ragged = False
        for ordinals in (range(PARAMS.most_stamps), range(-1, -PARAMS.most_stamps, -1)):
            for ordinal in ordinals if ordinals.start == 0 or (from_end and ragged) else ():
                clock = Clock(layout, (Slot(head, ordinal),))
                found = [[day[start:end] for start, end in clock.spans(day)] for day in days]
                if not (count := sum(map(len, found))):
                    break
                ragged |= _mostly(len(own) < day.count("\n") for own, day in zip(found, days, strict=True))
                if LAYOUTS[layout].loose and count < PARAMS.whole_family * names:
                    complete = False
                elif _mostly(map(bool, found)):
                    slots[Slot(head, ordinal)] = [frozenset(day) for day in found]
    return slots, complete


def _united(slots: Iterable[Stamps]) -> Stamps:
    return [frozenset().union(*day) for day in zip(*slots, strict=True)]


def _times(layout: str, days: Stamps) -> list[list[int]]:
    """The sorted times of each day that has any."""
    return [times for stamps in days if (times := sorted(set(timeline(layout, stamps).values())))]


def _moves(days: list[list[int]]) -> bool:
    """Both ends move. A horizon that only grows or shrinks keeps its names."""
    return varies([times[0] for times in days]) and varies([times[-1] for times in days])


def _regular(days: list[list[int]]) -> bool:
    """Most steps are the shortest one, give or take a month's length, or the days have the same uneven steps."""
    steps = [gaps(times) for times in days]
    even = _mostly(2 * sum(step <= 1.15 * min(day) for step in day) >= len(day) for day in steps)
    return even or _mostly(earlier == later for earlier, later in pairwise(steps))


def _shifts(days: list[list[int]]) -> bool:
    """An equally spaced run, of about the same length each day, that moves."""
    if not _moves(days):
        return False
    length = median_low(map(len, days))
    return _mostly(len(set(gaps(times))) <= 1 and abs(len(times) - length) <= length // 7 for times in days)


def _within(stamps: frozenset[str], leader: frozenset[str]) -> bool:
    """Part of the leader's horizon, or just outside it, as yesterday's stock is."""
    return bool(stamps & leader) and len(stamps - leader) <= max(1, len(leader) // 3)


def _is_time(clock: Clock, samples: Sequence[Instance], texts: Sequence[str]) -> bool:
    """Order numbers can shift as a whole too. But they are not called weeks, and each is like any other."""
    if clock.length == 1:
        return True
    places = [_places(clock, text) for text in texts]
    return (
        _mostly(_called_time(clock, text) for text in texts)
        or _mostly(map(_links_neighbours, samples, places))
        or _position_explains_data(clock, samples, texts, places)
    )


def _called_time(clock: Clock, text: str) -> bool:
    spans = clock.spans(text)
    some = spans[:: len(spans) // 50 + 1]
    return _mostly(_TIME_WORD.search(text[max(0, start - 12) : start]) is not None for start, _ in some)


def _places(clock: Clock, text: str) -> Indices:
    """The position in the horizon of each name, or -1. A name with several stamps has none."""
    spans = sorted(set(clock.spans(text)))
    positions = clock.positions({text[start:end] for start, end in spans})
    starts = np.cumsum([0, *(len(name) + 1 for name in separated(text))])
    name = np.searchsorted(starts, [start for start, _ in spans], side="right") - 1
    places = np.full(len(starts) - 1, -1)
    places[name] = [positions[text[start:end]] for start, end in spans]
    places[np.bincount(name, minlength=len(places)) > 1] = -1
    return places


def _links_neighbours(instance: Instance, places: Indices) -> bool:
    """Whether the rows that hold a part of the horizon hold consecutive moments, as stock and ramping rows do."""
    length = int(places.max(initial=0)) + 1
    entries = instance.matrix.tocoo()
    timed = places[entries.col] >= 0
    row, place = np.divmod(np.unique(entries.row[timed].astype(np.int64) * length + places[entries.col[timed]]), length)
    _, first, count = np.unique(row, return_index=True, return_counts=True)
    partial = (count > 1) & (count < length)
    linked = partial & (place[first + count - 1] - place[first] == count - 1)
    # Orders that are numbered region by region fill a region's rows too, but no row leads on to the next region.
    reach = np.zeros(length + 1, int)
    np.add.at(reach, place[first[linked]], 1)
    np.add.at(reach, place[(first + count - 1)[linked]], -1)
    chained = (np.cumsum(reach)[: length - 1] > 0).sum()
    return bool(linked.any() and linked.sum() >= 0.5 * partial.sum() and chained >= PARAMS.whole_family * (length - 1))


def _position_explains_data(
    clock: Clock, samples: Sequence[Instance], texts: Sequence[str], places: Sequence[Indices]
) -> bool:
    """Whether some kind of datum is much nearer to the day before's at the same position than at another one."""
    days = []
    for instance, text, place in zip(samples, texts, places, strict=True):
        spans, timed = sorted(set(clock.spans(text))), np.flatnonzero(place >= 0).tolist()
        rest = "".join(text[end:start] for (_, end), (start, _) in pairwise([(0, 0), *spans, (len(text), 0)]))
        names = separated(rest)
        days.append(({(names[at], int(place[at])): at for at in timed}, _data(instance)))
    votes = []
    for (before, old), (after, new) in pairwise(days):
        shift = max(1, clock.length // 2)
        triples = [
            (at, before[name, place], before[other])
            for (name, place), at in after.items()
            if (name, place) in before and (other := (name, (place + shift) % clock.length)) in before
        ]
        today, same, another = np.array(triples, int).reshape(-1, 3).T
        near, far = (np.abs(new[today] - old[at]).sum(axis=0) for at in (same, another))
        votes.append(near < PARAMS.explained * far - 1e-9)
    return bool((np.mean(votes, axis=0) > 0.7).any())


def _data(instance: Instance) -> Floats:
    """Columns and then rows, by kinds of datum."""
    sizes = abs(instance.matrix)
    columns = np.column_stack([instance.cost, instance.lower, instance.upper, sizes.sum(axis=0)])
    rows = np.column_stack([instance.row_lower, instance.row_upper, sizes.sum(axis=1)])
    data = np.block([[columns, np.zeros((len(columns), 3))], [np.zeros((len(rows), 4)), rows]])
    return np.nan_to_num(data, posinf=0, neginf=0)

"""The arrays that the compiled code works on, and how a model's roles fill them. It always minimises."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.arrays import Mask
from bipc.mip.roles.roles import Roles

MOVES = ("chain", "swap", "ruin and recreate", "cycle", "repair")
CHAIN, SWAP, RUIN, CYCLE, REPAIR = range(len(MOVES))
START, SEARCH, PROBE = range(3)
"""What a call is to do."""
MISS = 1e-7
"""A row that is missed by less is met. The check of plans allows ten times as much."""


def _record(floats: str = "", integers: str = "", flags: str = "", *more: Any) -> np.dtype:
    """An integer that points into another array is -1 for none."""
    kinds = (floats, "f8"), (integers, "i4"), (flags, "?")
    return np.dtype([*((name, kind) for names, kind in kinds for name in names.split()), *more], align=True)


ROW = _record(
    # Slacks are left out of the activity. One that mends the upper side does so by `size` a unit, at `price`, from
    # `least` to `most` units. The fields that begin with `short_` are for a second one, on the lower side.
    "activity energy lower upper weight size price least most old_activity old_energy "
    "short_size short_price short_most cost floor",
    "stamp slacks owner broken_at start used end",  # Its entries for non-zero decisions come first, up to `used`.
    "whole short_whole late flow",  # A late row holds implied columns, and says nothing until they are settled.
)
COLUMN = _record(
    "value cost lower upper old best way",
    # Before `split` lie a decision's rows that are not late, or the rows that decide a follower.
    "stamp choice tail head start split end",
    "whole follows queued unsaved",
)
ENTRY = _record("coefficient", "twin", "", ("index", "u4"))
"""`index` is the row or the column. `twin` is the place of the same entry in the other order."""
CHOICE = _record("", "start end current", "required")
NODE = _record("potential distance", "stamp arc place")
CONTROL = _record(
    "temperature smoothing growth decay pressure urgency delta least objective best work budget",
    "command stamp moved touched broken unsaved queued settled implied amounts path risen feasible",
    "",
    ("random", "u8"),
    ("mix", "f8", len(MOVES)),
    ("spent", "f8", len(MOVES)),
    ("tried", "f8", len(MOVES)),
    ("gained", "f8", len(MOVES)),
    ("rises", "f8", 512),
)
"""The energy is the objective, with steps smoothed, plus each row's weight times its violation. `delta` is its change
in the move so far, and `least` the lowest that this has been. `work` counts entries visited. `pressure` scales the
rows' least weights. The integers count within the lists of `Arrays`, and a stamp marks what this move has touched."""


class Arrays(NamedTuple):
    control: Any
    rows: Any
    columns: Any
    by_row: Any
    by_column: Any
    choices: Any
    options: Any
    proposals: Any
    """Decisions, each as often as it is to be tried."""
    moved: Any
    touched: Any
    """The columns and the rows that the move has changed so far."""
    queue: Any
    """Followers whose rows have changed."""
    broken: Any
    unsaved: Any
    """The columns that have changed since the best plan."""
    ruined: Any
    nodes: Any
    heap: Any


_LIST = np.dtype("u4")
KINDS = Arrays._make([CONTROL, ROW, COLUMN, ENTRY, ENTRY, CHOICE, *[_LIST] * 8, NODE, _LIST])
LARGEST_RUIN = 64
MOST_OPTIONS = 64
"""Of a longer choice, only this many are priced at a time."""
_LARGEST = 1e9
"""No decision goes further from zero, even in an unbounded model."""


def lay_out(roles: Roles, left_out: Mask) -> Arrays:
    """The decisions that are `left_out` stay at zero, and no row or choice lists them."""
    model, count = roles.model, roles.model.num_columns
    rows, sign = _rows(roles)
    columns, options = _columns(roles), model.matrix[roles.choices]
    columns["upper"][left_out] = options.data[left_out[options.indices]] = 0
    options.eliminate_zeros()
    choices = np.zeros(len(roles.choices), CHOICE)
    choices["start"], choices["end"], choices["required"] = options.indptr[:-1], options.indptr[1:], roles.required
    columns["choice"][options.indices] = np.repeat(np.arange(len(choices)), np.diff(options.indptr))

    entries, is_slack = model.matrix.tocoo(), np.bincount(roles.slacks.columns, minlength=count) > 0
    kept = roles.binding[entries.row] & ~(is_slack | left_out)[entries.col]
    matrix = csr_array(
        ((entries.data * sign[entries.row])[kept], (entries.row[kept], entries.col[kept])), entries.shape
    )
    by_row, by_column = _entries(matrix, rows, columns)
    lists = [np.zeros(size, _LIST) for size in (0, count, len(rows), count + 1, len(rows), count, LARGEST_RUIN)]
    nodes = (len(rows) + 1) * bool(roles.flow_rows.any())
    parts = by_row, by_column, choices, options.indices.astype(_LIST), *lists
    return Arrays._make(
        [np.zeros(1, CONTROL), rows, columns, *parts, np.zeros(nodes, NODE), np.zeros(nodes + 1, _LIST)]
    )


def _columns(roles: Roles) -> Any:
    model, columns = roles.model, np.zeros(roles.model.num_columns, COLUMN)
    columns["cost"], columns["lower"], columns["upper"] = model.sense * model.cost, model.lower, model.upper
    for bound in ("lower", "upper"):
        columns[bound] = np.where(roles.decisions, np.clip(columns[bound], -_LARGEST, _LARGEST), columns[bound])
    columns["cost"][roles.slacks.columns] = 0
    columns["whole"], columns["follows"], columns["way"] = model.integer, ~roles.decisions, roles.way
    columns["choice"] = columns["tail"] = columns["head"] = -1
    flows = np.flatnonzero(roles.flow_rows)
    entries = model.matrix[flows].tocoo()
    for end, at in (("head", entries.data > 0), ("tail", entries.data < 0)):
        columns[end][entries.col[at]] = flows[entries.row[at]]
    for end in ("head", "tail"):  # The last node stands for all that lies outside the flow rows.
        columns[end][roles.amounts & (columns[end] < 0)] = model.num_rows
    ends = (columns["head"] < 0) | (columns["tail"] < 0) | (np.bincount(entries.col, minlength=len(columns)) != 2)
    columns["head"][ends & ~roles.amounts] = columns["tail"][ends & ~roles.amounts] = -1
    return columns


def slack_homes(roles: Roles) -> Any:
    """The value from which each slack's units count: its cheapest bound, or zero if that is infinite."""
    slack, model = roles.slacks, roles.model
    return np.nan_to_num(
        np.where(slack.way > 0, model.lower[slack.columns], model.upper[slack.columns]), posinf=0, neginf=0
    )


def _rows(roles: Roles) -> tuple[Any, Any]:
    """Also each row's sign. A row is negated where its only slack mends the lower side."""
    model, slack, rows = roles.model, roles.slacks, np.zeros(roles.model.num_rows, ROW)
    rows["slacks"], sign = np.bincount(slack.rows, minlength=len(rows)), np.ones(len(rows))
    sign[slack.rows[(slack.step > 0) & (rows["slacks"][slack.rows] == 1)]] = -1
    home = slack_homes(roles)
    taken = np.bincount(slack.rows, slack.step * slack.way * home, len(rows))
    sides = np.where(roles.binding, [model.row_lower - taken, model.row_upper - taken], [[-np.inf], [np.inf]])
    rows["lower"], rows["upper"] = np.sort(sign * sides, axis=0)
    least, most = np.sort(slack.way * ([model.lower[slack.columns], model.upper[slack.columns]] - home), axis=0)
    price, over = model.sense * model.cost[slack.columns] * slack.way, sign[slack.rows] * slack.step < 0
    for part, values in (
        ("size", np.abs(slack.step)),
        ("price", price),
        ("most", most),
        ("whole", model.integer[slack.columns]),
    ):
        rows[part][slack.rows[over]], rows[f"short_{part}"][slack.rows[~over]] = values[over], values[~over]
    rows["least"][slack.rows[over]] = least[over]
    rows["owner"], rows["flow"] = roles.owner, roles.flow_rows
    rows["late"] = abs(model.matrix) @ np.bincount(roles.implied, minlength=model.num_columns) > 0
    return rows, sign


def _entries(matrix: csr_array, rows: Any, columns: Any) -> tuple[Any, Any]:
    """The matrix by rows and by columns. A row lists its decisions first, and its `end` is theirs."""
    entries = matrix.tocoo()
    row, column = entries.row, entries.col
    follows, owned = columns["follows"][column], rows["owner"][row] == column
    second = np.where(follows, ~owned, rows["late"][row])
    orders = (
        np.argsort(2 * row.astype(np.int64) + follows, kind="stable"),
        np.argsort(2 * column.astype(np.int64) + second, kind="stable"),
    )
    by_row, by_column = np.zeros((2, len(row)), ENTRY)
    for table, order, other, index in ((by_row, *orders, column), (by_column, *orders[::-1], row)):
        place = np.empty_like(other)
        place[other] = np.arange(len(other))
        table["coefficient"], table["index"], table["twin"] = entries.data[order], index[order], place[order]
    rows["start"] = matrix.indptr[:-1]
    rows["end"] = rows["start"] + np.bincount(row[~follows], minlength=len(rows))
    columns["end"] = np.cumsum(lengths := np.bincount(column, minlength=len(columns)))
    columns["start"] = columns["end"] - lengths
    columns["split"] = columns["start"] + np.bincount(column[~second], minlength=len(columns))
    rows["size"][row[owned]] = np.abs(entries.data[owned])
    return by_row, by_column

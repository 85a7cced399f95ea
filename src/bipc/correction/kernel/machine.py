"""Python's side of the compiled code: one model's arrays, and the calls that work on them."""

from __future__ import annotations

import numpy as np

from bipc.correction.kernel.compiler import Entry
from bipc.correction.kernel.layout import MISS, PROBE, SEARCH, START, lay_out, slack_homes
from bipc.mip.instance import Floats, Mask
from bipc.mip.roles.roles import Roles

_LOT = 10.0
"""An amount moves by at most this many usual demands, and missing one demand counts as this many steps."""


def _usual_steps(roles: Roles) -> Floats:
    """By how much one change usually moves each row: by one coefficient, times the range if it is an amount's."""
    model, balances = roles.model, roles.flow_rows & (abs(roles.model.matrix) @ roles.amounts > 0)
    demand = np.abs(sides).mean() if len(sides := model.row_lower[balances & (model.row_lower != 0)]) else 1.0
    steps = np.where(roles.amounts, np.minimum(model.upper - model.lower, _LOT * demand), 1.0)
    return np.where(balances, demand / _LOT, abs(model.matrix) @ steps / np.maximum(np.diff(model.matrix.indptr), 1))


class Machine:
    def __init__(self, entry: Entry, roles: Roles, seed: int) -> None:
        self._entry, self.roles, self._left_out = entry, roles, False
        self.arrays = lay_out(roles, np.zeros_like(roles.decisions))
        self.control = self.arrays.control[0]
        self.control["random"] = np.random.default_rng(seed).integers(2**63)
        self.control["implied"], self.control["amounts"] = len(roles.implied) > 0, roles.amounts.any()
        self.propose(np.flatnonzero(roles.decisions))
        model, rows = roles.model, self.arrays.rows
        self.size = len(self.arrays.by_row) + model.num_columns
        self.usual_price = float(np.quantile(prices, 0.9)) if len(prices := self._prices()) else 1.0
        self.constant = model.sense * (model.offset + model.cost[roles.slacks.columns] @ slack_homes(roles))
        rows["floor"], owned = 1 / np.maximum(_usual_steps(roles), 1e-9), roles.owner >= 0
        # A row that decides a follower is broken only until that follows, and so weighs what the follower will cost.
        rows["floor"][owned] = (np.abs(model.cost[roles.owner[owned]]) + 1e-6 * self.usual_price) / rows["size"][owned]

    def _prices(self) -> Floats:
        return np.abs(cost := self.roles.model.cost)[cost != 0]

    def leave_out(self, decisions: Mask) -> None:
        """From the next `start` on, these stay at zero, and all others may move."""
        if decisions.any() or self._left_out:
            old, new = self.arrays, lay_out(self.roles, decisions)
            new.rows["floor"], self._left_out = old.rows["floor"], bool(decisions.any())
            self.arrays = new._replace(control=old.control, nodes=old.nodes)
        self.propose(np.flatnonzero(self.roles.decisions & ~decisions))

    def propose(self, decisions: np.ndarray) -> None:
        """From now on, moves start at a draw from these."""
        assert len(decisions), "The compiled code checks no index."
        self.arrays = self.arrays._replace(proposals=decisions.astype(np.uint32))
        self._table = np.array([(one.ctypes.data, len(one)) for one in self.arrays], dtype=np.intp)

    def start(self, point: Floats) -> None:
        """Go on from the decisions of this point, which has a value for each column of the instance."""
        roles, model, columns = self.roles, self.roles.model, self.arrays.columns
        values = point[roles.columns]
        values = np.clip(np.where(model.integer, np.rint(values), values), columns["lower"], columns["upper"])
        taken = np.flatnonzero((columns["choice"] >= 0) & (values != 0))
        values[np.delete(taken, np.unique(columns["choice"][taken], return_index=True)[1])] = 0
        columns["value"], self.control["best"] = values, np.inf
        rows = self.arrays.rows
        rows["weight"] = rows["floor"] * np.where(rows["owner"] < 0, self.control["pressure"], 1)
        self._call(START)

    def search(self, work: float) -> None:
        """Each call first passes over all rows, so it does several times that much work at least."""
        self.control["budget"] = max(work, 10 * len(self.arrays.rows), 1e4)
        self._call(SEARCH)

    def rises(self, mix: Floats, work: float) -> Floats:
        """By how much some moves that break no row would raise the objective. None of them is made."""
        control, far = self.control, 1e4 * self.usual_price
        before = control.copy()
        control["mix"][: len(mix)], control["budget"], control["urgency"], control["smoothing"] = mix, work, 0, 0
        control["pressure"], control["temperature"] = 1e3 * far, far
        self._call(PROBE)
        control["pressure"], self.arrays.rows["weight"] = before["pressure"], 0
        rises = control["rises"][: control["risen"]]
        return rises[(rises > 1e-9 * far) & (rises < far)]

    @property
    def best(self) -> float:
        """The objective of the best plan since the start, times the instance's sense. Infinite if there is none."""
        return float(self.control["best"]) + self.constant

    def values(self, which: str = "best") -> Floats:
        """The best plan, or with "value" the current point, in the instance's columns and with its slacks."""
        roles, model, slack = self.roles, self.roles.model, self.roles.slacks
        values = self.arrays.columns[which].copy()
        values[slack.columns] = slack_homes(roles)
        activity = model.matrix @ values
        # As in `state.evaluate`, the slack of an upper side goes first.
        for side, at in ((model.row_upper, slack.step < 0), (model.row_lower, slack.step > 0)):
            columns, rows, way, step = slack.columns[at], slack.rows[at], slack.way[at], slack.step[at]
            units = (side[rows] - activity[rows]) / step
            units = np.where(model.integer[columns], np.ceil(units - MISS / 2 / np.abs(step)), units)
            moved = np.clip(values[columns] + way * units, model.lower[columns], model.upper[columns])
            activity[rows] += (moved - values[columns]) * way * step
            values[columns] = moved
        point = roles.point.copy()
        point[roles.columns] = values
        return point

    def _call(self, command: int) -> None:
        self.control["command"] = command
        self._entry(self._table.ctypes.data)

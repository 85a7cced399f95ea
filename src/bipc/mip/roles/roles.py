"""The roles of a model's columns: which are decisions, and how the others follow from those."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.mip.propagate import propagate, without_forced
from bipc.mip.reduce import reduced
from bipc.mip.roles.choices import choices, pattern
from bipc.mip.roles.flows import balances, oriented
from bipc.mip.roles.followers import Slacks, owners, slacks
from bipc.mip.roles.implied import with_implications


@dataclass(frozen=True, eq=False)
class Roles:
    model: Instance
    """Over the open columns, with the rows that propagation adds. All arrays below count within it."""
    columns: Indices
    """Where those columns are in the instance."""
    point: Floats
    """The instance's columns, with the values of those that are not open."""
    choices: Indices
    """Rows that share no column."""
    required: Mask
    """Which choices must take an option."""
    binding: Mask
    """The rows that a move can break: neither the choices, nor those that the bounds already meet."""
    implied: Indices
    slacks: Slacks
    owner: Indices
    """For each row, the follower with several entries that it decides, or -1."""
    way: Floats
    """For such a follower: 1 if it is as low as its rows allow, and -1 if as high."""
    amounts: Mask
    """Continuous decisions that are the arcs of a flow."""

    @classmethod
    def of(cls, instance: Instance) -> Roles | None:
        """None where the bounds leave no choice, or where one count shows that an LP lies behind the integers.

        An LP that is a flow does not count, because the kernel can move its amounts.
        """
        entries = np.bincount(instance.matrix.indices, minlength=instance.num_columns)
        linked = ~instance.integer & (instance.lower < instance.upper) & (entries > 1)
        if np.count_nonzero(linked) > instance.num_rows < np.count_nonzero(linked & ~balances(instance)[1]):
            return None
        lower = np.where(instance.integer, np.ceil(instance.lower - 1e-9), instance.lower)
        upper = np.where(instance.integer, np.floor(instance.upper + 1e-9), instance.upper)
        lower, upper = without_forced(instance, lower, upper)
        if np.any(lower > upper) or (part := reduced(instance, instance.matrix.tocsc(), lower, upper)) is None:
            return None
        if not len(part[1]):
            return None
        (model, implied), point = with_implications(part[0]), np.where(lower == upper, lower, 0.0)
        roles = cls._read(model, part[1], point, implied, np.zeros(model.num_columns, dtype=bool))
        if not roles.lp_columns.any():
            return roles
        rows, arcs = balances(model)
        if np.any(roles.lp_columns & ~arcs) or np.any(rows & (pattern(model.matrix) @ ~arcs > 0)):
            return roles
        if (flow := oriented(model, rows, arcs)) is None:
            return roles
        # What an on/off row allows when it is on becomes the arc's bound.
        most = propagate(flow, flow.matrix.tocsc(), flow.lower, flow.upper, 1).upper
        return cls._read(replace(flow, upper=np.where(arcs, most, flow.upper)), part[1], point, implied, arcs)

    @classmethod
    def _read(cls, model: Instance, columns: Indices, point: Floats, implied: Indices, amounts: Mask) -> Roles:
        given = np.concatenate([np.full(model.num_rows - len(implied), -1), implied])
        free = ~np.isin(np.arange(model.num_columns), implied) & ~amounts
        rows, required = choices(model, model.binary & free)
        free[model.matrix[rows].indices] = False
        slack = slacks(model, free)
        free[slack.columns] = False
        binding = _can_break(model)
        binding[slack.rows], binding[rows] = True, False
        hard = binding & (np.bincount(slack.rows, minlength=model.num_rows) == 0)
        owner, way = owners(model, free, hard, slack, given)
        return cls(model, columns, point, rows, required, binding, implied, slack, owner, way, amounts)

    @cached_property
    def decisions(self) -> Mask:
        found = np.ones(self.model.num_columns, dtype=bool)
        found[self.slacks.columns] = found[self.owner[self.owner >= 0]] = False
        return found

    @cached_property
    def lp_columns(self) -> Mask:
        """The continuous decisions, but for amounts and for those with one entry, as a penalty's second tier has."""
        entries = np.bincount(self.model.matrix.indices, minlength=self.model.num_columns)
        return self.decisions & ~self.model.integer & ~self.amounts & (entries > 1)

    @property
    def suit_kernel(self) -> bool:
        return bool(self.decisions.any() and not self.lp_columns.any())

    @cached_property
    def flow_rows(self) -> Mask:
        """Equalities over amounts, or over integer decisions that each leave one of these rows and enter another."""
        model, lengths = self.model, np.diff(self.model.matrix.indptr)
        arcs = self.decisions & model.integer
        arcs[model.matrix[self.choices].indices] = False
        rows = (
            (model.row_lower == model.row_upper) & self.binding & ((abs(model.matrix) == 1) @ (1.0 * arcs) == lengths)
        )
        arcs &= (rows @ pattern(model.matrix) == 2) & (rows @ model.matrix == 0)
        of_amounts = (model.row_lower == model.row_upper) & (pattern(model.matrix) @ self.amounts > 0)
        return (rows & (pattern(model.matrix) @ arcs > 1)) | of_amounts


def _can_break(model: Instance) -> Mask:
    entries = model.matrix.tocoo()
    ends = entries.data * model.lower[entries.col], entries.data * model.upper[entries.col]
    least, most = (np.bincount(entries.row, end(*ends), model.num_rows) for end in (np.minimum, np.maximum))
    return (least < model.row_lower) | (most > model.row_upper)

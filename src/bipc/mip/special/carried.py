"""What an instance carries of its special constraints, through reordering, padding and storage."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bipc.mip.arrays import Floats, Indices
from bipc.mip.special.curves import total_cost
from bipc.mip.special.table import Table

if TYPE_CHECKING:
    from bipc.storage import Arrays

_TABLE_ARRAYS = tuple(field.name for field in fields(Table) if field.name != "names")
_PLACES = ("columns", "rows", "helper_columns", "helper_rows", "priced", "whole")


@dataclass(frozen=True, eq=False, repr=False)
class SpecialPart:
    """The constraints as the model states them, and where the model's and the helpers' columns and rows are."""

    table: Table
    """Its columns are counted in the model's own order, so it never changes."""
    columns: Indices
    rows: Indices
    """Where the model's own are in the instance."""
    helper_columns: Indices
    helper_rows: Indices
    priced: Indices
    """For each piecewise-linear cost, the helper that stands for it in the objective."""
    whole: Indices
    """The columns on whose integrality the helper rows rest."""
    seal: int | None
    """A hash of the helper rows. None in a model as stated, which has none."""

    @property
    def reformulated(self) -> bool:
        return self.seal is not None

    def cost(self, values: Floats, sense: float) -> float:
        """What the piecewise-linear costs add to the objective."""
        return total_cost(self.table, values[self.columns], sense)

    def moved(self, columns: Indices, rows: Indices) -> SpecialPart | None:
        """With each column and row in its new place. None if any has none, which -1 stands for."""
        if (columns < 0).any() or (rows < 0).any():
            return None
        return replace(
            self,
            columns=columns[self.columns],
            rows=rows[self.rows],
            helper_columns=columns[self.helper_columns],
            helper_rows=rows[self.helper_rows],
            priced=columns[self.priced],
            whole=columns[self.whole],
        )

    def arrays(self) -> Arrays:
        names = np.frombuffer(json.dumps(self.table.names, separators=(",", ":")).encode(), np.uint8)
        seal = np.array([] if self.seal is None else [self.seal], np.uint64)
        table = {f"table.{name}": getattr(self.table, name) for name in _TABLE_ARRAYS}
        return table | {name: getattr(self, name) for name in _PLACES} | {"names": names, "seal": seal}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> SpecialPart:
        parts: dict[str, Any] = {name: arrays[f"table.{name}"] for name in _TABLE_ARRAYS}
        table = Table(**parts, names=tuple(json.loads(arrays["names"].tobytes())))
        places: dict[str, Any] = {name: arrays[name] for name in _PLACES}
        return cls(table, **places, seal=int(arrays["seal"][0]) if len(arrays["seal"]) else None)

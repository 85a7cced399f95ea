"""ID-PaS+ online, and its stored form."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bipc.baselines.fitted import load_method
from bipc.baselines.id_pas.graph import Encoder
from bipc.baselines.id_pas.predictor import Predictor
from bipc.baselines.id_pas.region import Region, budget_of, loosening, rankings, trust_region
from bipc.baselines.tools import Tools
from bipc.baselines.zeros import require_columns, zeroed
from bipc.learning.stored_names import StoredNames
from bipc.mip.arrays import Floats, Indices
from bipc.racing.race import Entrant
from bipc.solvers import Search, Status
from bipc.storage import Record, digest, nest, unnest

NAME = "id-pas"

# Version 1. The stored names are frozen: to rename a field, add old_name="new_name".
REGION = StoredNames(Region, "kb ki delta")
ENCODER = StoredNames(Encoder, "column_mean column_spread row_mean row_spread frequency")


@dataclass(frozen=True, eq=False)
class IdPas:
    predictor: Predictor
    usual: Floats
    """The usual size of each column where it is non-zero."""
    region: Region
    lp_share: float
    round_share: float
    tools: Tools = Tools()

    def __call__(self, search: Search, /) -> None:
        require_columns(search.instance, len(self.usual), NAME)
        if self.region.kb or self.region.ki:
            self._search_regions(search)
        if not search.done:
            self.tools.finish(search)
            search.mark("full model" if search.stages else "completion")

    def _search_regions(self, search: Search) -> None:
        instance, region = search.instance, self.region
        relaxation = search.relax(self.lp_share * search.time_limit) if self.predictor.uses_lp else None
        binaries, integers = rankings(instance, self.predictor(instance, relaxation))
        rounds = zip(loosening(len(binaries), region.kb), loosening(len(integers), region.ki), strict=True)
        for counts in dict.fromkeys(rounds):
            zeros = np.concatenate([binaries[: counts[0]], integers[: counts[1]]])
            if search.done or not len(zeros):
                return
            status = self._solve(search, zeros, self.round_share * search.remaining)
            search.mark("loosening" if search.stages else "completion")
            if status is Status.FEASIBLE and search.incumbent is not None:
                # A region that was too large to finish gains nothing from growing.
                self._solve(search, zeros, search.remaining)
                search.mark("continuation")

    def _solve(self, search: Search, zeros: Indices, seconds: float) -> Status:
        instance = search.instance
        if search.incumbent is not None:
            # The incumbent has shown where to spend the budget, and is the start.
            zeros = zeros[np.abs(search.incumbent.values[zeros]) < 0.5]
        elif budget := int(budget_of(len(zeros), self.region.delta)):
            extended = trust_region(instance, zeros, budget, self.usual, search.solver)
            if extended is not None:
                return self.tools.solve_extended(search, extended, seconds)
        return self.tools.solve(search, zeroed(instance, zeros), seconds)

    @property
    def settings(self) -> dict[str, float | str]:
        return {**REGION.encode(self.region), **self.tools.settings, "lp": self.predictor.uses_lp}

    def record(self) -> Record:
        arrays = nest("encoder", ENCODER.encode(self.predictor.encoder)) | nest("network", self.predictor.weights)
        shares = {"lp_share": self.lp_share, "round_share": self.round_share}
        return Record(self.settings | shares, arrays | {"usual": self.usual, "large": self.tools.large})

    @classmethod
    def from_record(cls, record: Record) -> IdPas:
        facts, arrays = record.facts, record.arrays
        return cls(
            Predictor(ENCODER.decode(unnest("encoder", arrays)), unnest("network", arrays), facts["lp"]),
            arrays["usual"],
            REGION.decode(facts),
            facts["lp_share"],
            facts["round_share"],
            Tools.from_record(record),
        )

    def entrant(self, name: str = NAME) -> Entrant:
        return Entrant(name, self, digest(NAME, self.record()))


def load(out: Path) -> Entrant:
    """The method that `fit` wrote to this folder."""
    return IdPas.from_record(load_method(out, NAME)).entrant()

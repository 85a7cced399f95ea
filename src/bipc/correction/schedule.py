"""Which operators Phase III uses, and the longest that they may take."""

from __future__ import annotations

from dataclasses import dataclass

from bipc.correction.neighbourhoods import NEIGHBOURHOODS, Neighbourhood
from bipc.correction.params import CorrectionParams, KernelParams
from bipc.correction.starts import STARTS, StartHeuristic
from bipc.errors import InputError, require_number


@dataclass(frozen=True)
class Schedule:
    """Shares are of the time limit. The full model always takes part."""

    neighbourhoods: tuple[Neighbourhood, ...] = NEIGHBOURHOODS
    starts: tuple[StartHeuristic, ...] = STARTS
    kernel: KernelParams | None = KernelParams()
    round_share: float = 0.05
    """The longest that one sub-MIP may take."""
    completion_share: float = 0.3
    """The most for the start heuristics. It doubles while they have found no plan."""
    params: CorrectionParams = CorrectionParams()

    def __post_init__(self) -> None:
        for part, kind in (("neighbourhoods", Neighbourhood), ("starts", StartHeuristic)):
            object.__setattr__(self, part, operators := tuple(getattr(self, part)))
            if unfit := [one for one in operators if not isinstance(one, kind)]:
                raise InputError(f"schedule.{part} holds {unfit[0]!r}, which is no {kind.__name__}.")
            if len({one.name for one in operators}) < len(operators):
                raise InputError(f"schedule.{part} holds two operators of one name. Give each its own.")
        require_number("schedule.round_share", self.round_share, most=1, above=True)
        require_number("schedule.completion_share", self.completion_share, most=0.9)

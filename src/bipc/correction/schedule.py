"""How Phase III spends its budget."""

from __future__ import annotations

from dataclasses import dataclass

from bipc.errors import InputError, require_choice, require_number

MOVES = ("confidence", "history", "zeros", "graph", "support", "widen", "leap", "sensitivity")
SCOPES = ("backdoor", "all", "gates")
"""Which integer columns are held: the backdoor, all of them, or those outside it that open capacity."""
OPENINGS = (
    "recall",
    "propagation",
    "backdoor-predicted",
    "unlikely",
    "zeros",
    "all-nearest",
    "gates-nearest",
    "agreement",
    "relaxation",
    "repair",
    "solver",
)
"""Ways to a first plan. Most hold columns to the prediction, or to the plans of the nearest solved instances."""
NO_SOLVER = OPENINGS[:2]
EARLY = 0.15
"""The share of the limit after which the full model may get a turn between the rounds."""


@dataclass(frozen=True)
class Schedule:
    """Shares are of the time limit."""

    moves: tuple[str, ...] = MOVES
    """The kinds of correction. With none, the completed plan goes straight to the full model as its start."""
    scopes: tuple[str, ...] = SCOPES
    """What a correction may hold, apart from the columns that it releases."""
    openings: tuple[str, ...] = OPENINGS
    round_share: float = 0.05
    """The longest that one correction may take."""
    patience: float = 0.7
    """Go to the full model after this long without a better plan."""
    full_share: float = 0.05
    """Kept for the full model, which alone can prove optimality."""
    repair_share: float = 0.3
    """The longest search for a first plan before the full model takes over."""
    first_size: float = 1.0
    """Scales the number of columns that the first corrections release."""
    surprise: float = 1.0
    """Go to the full model once corrections have gained more than this share of the first plan's objective."""
    turn_share: float = 0.0
    """The full model's turn between the rounds. They go on from its plan."""

    def __post_init__(self) -> None:
        for name, choices in (("moves", MOVES), ("scopes", SCOPES), ("openings", OPENINGS)):
            if not isinstance(chosen := getattr(self, name), tuple | list):
                raise InputError(f"schedule.{name} must be a list out of {', '.join(choices)}, not {chosen!r}.")
            object.__setattr__(self, name, tuple(chosen))
            for choice in chosen:
                require_choice(f"schedule.{name}", choice, choices)
        require_number("schedule.round_share", self.round_share, most=1, above=True)
        require_number("schedule.patience", self.patience, most=1)
        require_number("schedule.full_share", self.full_share, most=1)
        require_number("schedule.repair_share", self.repair_share, most=0.9)
        require_number("schedule.first_size", self.first_size, above=True)
        require_number("schedule.surprise", self.surprise, most=1)
        require_number("schedule.turn_share", self.turn_share, most=1)


SCHEDULES = {
    "standard": Schedule(),
    "half": Schedule(patience=0.15, full_share=0.5),
    "brief": Schedule(patience=0.03, full_share=0.7, repair_share=0.1, round_share=0.02),
    "start-only": Schedule(moves=(), repair_share=0.05, round_share=0.02),
    "wide": Schedule(round_share=0.15, first_size=2.0),
}
"""What validation chooses among, the most promising first."""

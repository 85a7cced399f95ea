"""Share the time among the moves, by how they fared on earlier instances and lately in this solve."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bipc.correction.experience import Experience, Yield, merits
from bipc.correction.prediction import Classes
from bipc.correction.schedule import Schedule
from bipc.mip.instance import Floats, Mask

_GATE_MOVES = ("confidence", "history", "leap")
_FADE = 0.6
_LEAST_WEIGHT = 0.015


@dataclass(eq=False)
class Arm:
    """One move within one scope."""

    name: str
    move: str
    held: Mask
    size: float
    prior: float
    """Its merit on earlier instances, up to 1."""
    seconds: float
    """How long its last solve took, or at first its mean on earlier instances."""
    charged: float = 0.0
    """Its time so far, each round divided by the arm's weight."""
    recent_reward: float = 0.0
    recent_seconds: float = 0.0

    def resize(self, finished: bool, gained: bool, quick: bool) -> None:
        """Grow when it stops paying, and shrink when it gets slow."""
        if not finished:
            factor = 0.85 if gained else 0.6
        elif quick:
            factor = 1.3 if gained else 1.6
        else:
            factor = 1.0 if gained else 1.2
        self.size = min(max(self.size * factor, 2), 10 * len(self.held))


class Arms:
    """With a generator for `explore`, merits are drawn and not averaged, so that labelling gets to know every arm."""

    def __init__(
        self,
        classes: Classes,
        doubt: Floats,
        schedule: Schedule,
        experience: Experience,
        explore: np.random.Generator | None,
    ) -> None:
        held = {scope: classes.scope(scope) for scope in schedule.scopes}
        if classes.backdoor.all():
            held = {"backdoor": classes.backdoor}
        pairs = {
            f"{scope} {move}": (scope, move)
            for move in schedule.moves
            for scope in held
            if (move in _GATE_MOVES if scope == "gates" else move != "leap")
            if move != "widen" or np.any(classes.wide & held[scope])
        }
        self.usable: list[Arm] = []
        for name, merit in merits(experience, pairs, explore).items():
            (scope, move), known = pairs[name], experience.get(name, Yield())
            # A move that has seldom paid leans on the size at which the others of its scope have.
            peers = sum((experience.get(other, Yield()) for other in pairs if pairs[other][0] == scope), Yield())
            usual = peers.size or (3 if scope == "gates" else max(float(doubt @ held[scope]) / 2, 20))
            size = (known + Yield(reward=1, log_size=math.log(usual))).size or usual
            prior, seconds = merit if explore else merit**2, known.seconds / known.rounds if known.rounds else 0.0
            self.usable.append(Arm(name, move, held[scope], schedule.first_size * size, prior, seconds))
        self._best_lately = 0.0

    def next(self) -> Arm:
        """The arm that will have been charged least halfway through its next round."""
        return min(self.usable, key=lambda arm: arm.charged + arm.seconds / 2 / self._weight(arm))

    def charge(self, arm: Arm, seconds: float, relative_gain: float) -> None:
        # The root keeps the large gains of whichever move happens to go first from drowning the rest.
        arm.recent_reward = _FADE * arm.recent_reward + math.sqrt(relative_gain)
        arm.recent_seconds = _FADE * arm.recent_seconds + seconds
        self._best_lately = max(one.recent_reward / one.recent_seconds for one in self.usable if one.recent_seconds)
        arm.charged += seconds / self._weight(arm)

    def _weight(self, arm: Arm) -> float:
        lately = arm.recent_reward / arm.recent_seconds / self._best_lately if arm.recent_reward else 0.0
        return _LEAST_WEIGHT + (arm.prior + lately) / 2

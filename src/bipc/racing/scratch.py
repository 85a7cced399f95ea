"""The control `scratch`, which shows what history adds."""

from __future__ import annotations

from bipc.correction.loop import prepare, solve_without_history
from bipc.racing.race import Entrant


def scratch() -> Entrant:
    """Our search with no history at all."""
    return Entrant("scratch", solve_without_history, "scratch", prepare=prepare)

"""The plain solver as an entrant. It has a module of its own, so that its stored solves outlast edits to our method."""

from __future__ import annotations

from bipc.racing.race import Entrant
from bipc.solvers import Search


def mip() -> Entrant:
    return Entrant("mip", _solve, "mip")


def _solve(search: Search) -> None:
    search.solve()

"""The plain solver as an entrant. It has a module of its own, so that its stored solves outlast edits to our method."""

from __future__ import annotations

from dataclasses import dataclass

from bipc.racing.race import Entrant
from bipc.solvers import Effort, Search


@dataclass(frozen=True)
class Plain:
    effort: Effort = Effort.DEFAULT

    def __call__(self, search: Search) -> None:
        search.solve(effort=self.effort)


def mip() -> Entrant:
    return Entrant("mip", Plain(), "mip")


def mip_focus() -> Entrant:
    return Entrant("mip-focus", Plain(Effort.FOCUS), "mip-focus")

"""A bundle as an entrant."""

from __future__ import annotations

from bipc.bundle.bundle import Bundle
from bipc.correction.loop import prepare
from bipc.racing.race import Entrant


def bipc(bundle: Bundle, name: str = "bipc") -> Entrant:
    return Entrant(name, bundle, bundle.key, prepare=prepare)

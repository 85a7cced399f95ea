"""Taking the data of a series of live models."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable

from bipc.errors import BipcWarning
from bipc.formats.modelling.tools import is_modelled
from bipc.formats.read import read


def snapshots(sources: Iterable[object]) -> list[object]:
    """The sources, with each model of a modelling tool read once, as soon as it comes.

    A generator can thus yield one model again and again with each day's data, and need not keep any.
    """
    if isinstance(sources, Collection):
        live = [id(source) for source in sources if is_modelled(source)]
        if len(set(live)) < len(live):
            warnings.warn(
                "The list holds one model several times, and each entry has that model's latest data. "
                "Pass a generator that yields the model after each change, or list bipc.read(model) for each day.",
                BipcWarning,
                stacklevel=4,
            )
    return [read(source) if is_modelled(source) else source for source in sources]

"""The options of the plug-ins, under bipc's names and those that other solvers have for them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from bipc.bundle.bundle import Bundle
from bipc.errors import BipcWarning, InputError, require_choice
from bipc.formats.live_settings import HOW_TO_SET
from bipc.mip.instance import Instance
from bipc.solvers import Solver
from bipc.solving.starts import GivenStart
from bipc.solving.stopping import Stop

_OTHER_NAMES = {
    **dict.fromkeys(("seconds", "sec", "tmlim", "limits/time"), "time_limit"),
    **dict.fromkeys(("mipgap", "miprelgap", "relgap", "gaprel", "ratio", "ratiogap", "limits/gap"), "gap"),
    "miptolerancesmipgap": "gap",
    "randomseed": "seed",
}
"""Those of Gurobi, HiGHS, CBC, GLPK, SCIP and CPLEX, in lower case and without underscores."""
_NUMBERS = ("time_limit", "gap", "threads", "seed", "change_cost", "max_changes", "alternatives")


@dataclass(frozen=True)
class Settings:
    """Those without a note are the arguments of `bipc.solve`."""

    bundle: Bundle | str | os.PathLike[str] | None = None
    solver: str | Solver = "auto"
    time_limit: float | None = None
    gap: float | None = None
    threads: int | None = None
    features: Callable[[Instance], Mapping[str, float]] | None = None
    strict: bool = False
    plain: bool = False
    near: GivenStart | bool | None = None
    """True stands for the values that the model's variables hold."""
    change_cost: float | None = None
    max_changes: int | None = None
    freeze: str | Sequence[str] | None = None
    alternatives: int | None = None
    stop: Stop | None = None
    seed: int | None = None
    """The solver's random seed."""
    record: str | os.PathLike[str] | None = None
    """A folder that gets each model with its plan."""
    update: bool = False
    """Whether each model and its plan join the bundle's history."""

    def __post_init__(self) -> None:
        require_choice("plain", self.plain, (False, True))
        require_choice("update", self.update, (False, True))
        if self.update and self.bundle is None:
            raise InputError("update=True needs a bundle. Until you have one, collect history with record='folder'.")
        if not isinstance(self.record, str | os.PathLike | None):
            raise InputError(f"record must be the path of a folder, not {self.record!r}.")

    @classmethod
    def of(cls, *layers: Mapping[str, Any]) -> Settings:
        """A later layer wins over an earlier one. None sets nothing, and options of no use are named in a warning."""
        names = _OTHER_NAMES | {_plain(one.name): one.name for one in fields(cls)}
        chosen, unused = {}, {}
        for given, value in (pair for layer in layers for pair in layer.items() if pair[1] is not None):
            if (name := names.get(_plain(given))) is None:
                unused[given] = value
            else:
                chosen[name] = _number(value) if name in _NUMBERS else value
        if chosen.get("threads") == 0:  # To other solvers it means their default.
            del chosen["threads"]
        if unused:
            message = f"bipc does not use these options: {', '.join(unused)}. {HOW_TO_SET}"
            warnings.warn(message, BipcWarning, stacklevel=3)
        return cls(**chosen)


def _plain(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")


def _number(value: Any) -> Any:
    """Options for command-line solvers are often text. What is no number is left for `solve` to refuse."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return value
    return int(number) if number.is_integer() else number

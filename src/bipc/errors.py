"""Errors and warnings meant for the user. Each message names the thing, the cause and the way out."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields


class BipcError(Exception):
    """Base class. The command line prints the message without a traceback."""


class InputError(BipcError, ValueError):
    """A file, model or setting cannot be used as given."""


class SolverError(BipcError):
    """The solver refused the model or failed on it."""


class NoPlanError(BipcError):
    """Work that needs a feasible plan did not get one."""


class InstallError(BipcError, ImportError):
    """The work needs a package that the light install leaves out."""


class BipcWarning(UserWarning):
    """The work goes on, but the user should know."""


def require_number(
    name: str, value: object, *, least: float = 0, most: float = math.inf, whole: bool = False, above: bool = False
) -> None:
    """Reject a setting that is not a finite number in its range. `above` excludes `least` itself."""
    if isinstance(value, int if whole else int | float) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > least if above else number >= least) and number <= most:
            return
    span = f"above {least:g}" if above else f"of at least {least:g}"
    if most < math.inf:
        span += f" and at most {most:.10g}"
    raise InputError(f"{name} must be a {'whole ' if whole else ''}number {span}, not {value!r}.")


def require_time_limit(name: str, value: object) -> None:
    """Reject a solve's time limit unless it is positive. Infinity is no limit."""
    if not (isinstance(value, float) and value == math.inf):
        require_number(name, value, above=True)


def require_gap(name: str, value: object) -> None:
    """A gap that is out of range was most likely meant in percent."""
    try:
        require_number(name, value, most=1)
    except InputError as error:
        raise InputError(f"{error} It is a share: 0.01 means 1%.") from None


@dataclass(frozen=True)
class Checked:
    """Base of parameter objects whose numbers must all be finite and not negative."""

    def __post_init__(self) -> None:
        for one in fields(self):
            if type(one.default) in (int, float):
                require_number(one.name, getattr(self, one.name), whole=type(one.default) is int)


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Reject a setting that is not one of its choices."""
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}.")


def some_of(names: Sequence[str], shown: int = 3) -> str:
    """The first few names, for a message."""
    return ", ".join(names[:shown]) + (", ..." if len(names) > shown else "")

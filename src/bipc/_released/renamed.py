"""Give the classes and functions of a present module their released members and keywords."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial, wraps
from importlib import import_module
from types import FunctionType
from typing import Any

CONVERTED = ("experience", "moves", "openings", "opening", "scopes")
"""Their values changed too, because they name operators. `operators.py` converts them."""


def restore(module: Any, path: str, present_names: Mapping[str, str]) -> None:
    """`path` is a function, a class or `Class.method`, and `present_names` maps its released names to today's."""
    outer, _, name = path.rpartition(".")
    owner = getattr(module, outer, None) if outer else module
    thing = getattr(owner, "__dict__", {}).get(name)
    if isinstance(thing, type):
        _restore_class(thing, present_names)
    elif isinstance(thing, classmethod | staticmethod):
        setattr(owner, name, type(thing)(_taking(thing.__func__, present_names)))
    elif isinstance(thing, FunctionType):
        setattr(owner, name, _taking(thing, present_names))


def _restore_class(holder: Any, present_names: Mapping[str, str]) -> None:
    """Fields become keywords of the constructor too, which also serves `dataclasses.replace`."""
    fields = {old: new for old, new in present_names.items() if not isinstance(vars(holder).get(new), FunctionType)}
    for old, new in present_names.items():
        if old in fields:
            setattr(holder, old, property(partial(_read, old, new), partial(_write, new)))
        else:
            setattr(holder, old, vars(holder)[new])
    if fields:
        holder.__init__ = _taking(holder.__init__, fields)


def _taking(function: Callable[..., Any], present_names: Mapping[str, str]) -> Callable[..., Any]:
    @wraps(function)
    def with_released_keywords(*values: Any, **named: Any) -> Any:
        if named and not named.keys().isdisjoint(present_names):
            released = {old: named.pop(old) for old in present_names if old in named}
            # The released name wins, because `replace` passes the present one as well.
            named |= {present_names[old]: value for old, value in released.items() if old not in CONVERTED}
            if not released.keys().isdisjoint(CONVERTED):
                named |= _operators().present_keywords(released, named, present_names)
        return function(*values, **named)

    with_released_keywords.released_keywords = present_names  # type: ignore[attr-defined]
    return with_released_keywords


def _read(old: str, new: str, holder: object) -> Any:
    return _operators().released_value(holder, old) if old in CONVERTED else getattr(holder, new)


def _write(new: str, holder: object, value: Any) -> None:
    setattr(holder, new, value)


def _operators() -> Any:
    return import_module(f"{__package__}.operators")

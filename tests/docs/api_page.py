"""Write docs/api.md from the commands and the public docstrings: `python -m tests.docs.api_page`."""

import inspect
import re
from enum import Enum
from functools import cached_property
from pathlib import Path

import bipc
import bipc.cases
from bipc.cli.arguments import EPILOG, parser

PAGE = Path(__file__).parents[2] / "docs" / "api.md"
HEAD = f"""\
# Reference

<!-- Written from the source by `python -m tests.docs.api_page`. Edit that, not this page. -->

## Commands

Most flags are keywords of the functions below, with `-` for `_`. `--help` explains each.
{EPILOG} After Ctrl-C it is 130. Progress and warnings go to stderr."""
IN_FULL = ("solve", "fit", "update", "evaluate", "Result", "Solver", "Status")
"""These list their parameters. For the other names, a signature and a summary do, and `help` has the rest."""
NOT_BUILT_BY_USERS = (bipc.Bundle, bipc.Result)
SET_BY_READERS = ("folded", "source_order", "special")
MEMBERS = {
    "Bundle": ("gain", "describe", "save"),
    "Instance": ("num_columns", "num_rows", "objective"),
    "Result": ("values", "gap", "frame", "write", "apply", "explain"),
    "Case": ("reference", "instance"),
    "ModelBuilder": ("columns", "rows", "terms", "build"),
}
"""The methods and properties that are meant for users. The others serve bipc's own modules."""
SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?: +.*\n?)+)", re.MULTILINE)


def public():
    """Each public name with its object: functions first, then classes with their members, errors and constants."""
    for module in (bipc, bipc.cases):
        things = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
        yield from sorted(things.items(), key=lambda item: (not inspect.isfunction(item[1]), is_error(item[1])))


def is_error(thing):
    return inspect.isclass(thing) and issubclass(thing, Exception)


def members(thing):
    """The public methods and properties that a class defines."""
    for name, member in vars(thing).items() if inspect.isclass(thing) else ():
        member = member.__func__ if isinstance(member, classmethod) else member
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property | cached_property)):
            yield name, member


def parameters(thing):
    """Those of a function or of a class's own constructor, or the values of an enumeration."""
    if inspect.isclass(thing):
        if issubclass(thing, Enum):
            return {one.name: inspect.Parameter(one.name, inspect.Parameter.KEYWORD_ONLY) for one in thing}
        if "__init__" not in vars(thing) or getattr(thing, "_is_protocol", False):
            return {}
        thing = thing.__init__
    found = inspect.signature(thing).parameters if inspect.isfunction(thing) else {}
    return {name: one for name, one in found.items() if name not in ("self", "cls") and name[0] != "_"}


def parse(thing):
    """A Google-style docstring's prose, and its sections by title."""
    text = inspect.cleandoc(thing.__doc__ or "")
    return re.sub(r"\n{3,}", "\n\n", SECTION.sub("", text)).strip(), dict(SECTION.findall(text))


def entries(section):
    found = re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", section, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in found}


def described(thing):
    sections = parse(thing)[1]
    return entries(sections.get("Args") or sections.get("Attributes", ""))


def with_default(parameter):
    shown = re.sub(r"(?<=\w)\(.+\)", "()", repr(parameter.default)).replace("<factory>", "{}")
    return parameter.name if parameter.default is parameter.empty else f"{parameter.name}={shown}"


def call(thing):
    """Keywords are left to the list of parameters, if there is one."""
    found = parameters(thing).values()
    if inspect.isclass(thing) and (not found or thing in NOT_BUILT_BY_USERS or issubclass(thing, Enum)):
        return ""
    if thing.__name__ in IN_FULL:
        shown = [one.name for one in found if one.kind is not one.KEYWORD_ONLY]
    else:
        shown = [with_default(one) for one in found if one.name not in SET_BY_READERS]
    return f"({', '.join(shown + ['...'] * (len(shown) < len(found)))})"


def summary(thing):
    return " ".join(parse(thing)[0].split("\n\n")[0].split())


def member_lines(thing, indent=""):
    found = dict(members(thing))
    for name in MEMBERS.get(thing.__name__, ()):
        signature = call(found[name]) if inspect.isfunction(found[name]) else ""
        yield f"{indent}- `{name}{signature}`: {summary(found[name])}"


def commands():
    (group,) = parser()._subparsers._group_actions
    for name, command in group.choices.items():
        needed, optional = [], []
        for action in command._actions[1:]:
            if action.required:
                needed.append(" ".join([*action.option_strings, action.metavar or action.dest.upper()]))
            else:
                optional += action.option_strings
        flags = f" Flags: `{' '.join(optional)}`" * bool(optional)
        yield f"- `bipc {name} {' '.join(needed)}`: {command.description}.{flags}"


def in_full(name, thing):
    yield f"## {name}"
    yield f"`{name}{call(thing)}`: {summary(thing)}" if call(thing) else summary(thing)
    meanings, defaults = described(thing), thing not in NOT_BUILT_BY_USERS
    lines = [f"- `{with_default(one) if defaults else key}`: {meanings[key]}" for key, one in parameters(thing).items()]
    yield "\n".join([*lines, *member_lines(thing)])
    if returns := parse(thing)[1].get("Returns"):
        yield "**Returns:** " + " ".join(returns.split())


def in_brief(name, thing):
    if not callable(thing):
        return f"- `{name}`: " + ", ".join(f"`{one}`" for one in thing)
    return "\n".join([f"- `{name}{call(thing)}`: {summary(thing)}", *member_lines(thing, "  ")])


def render():
    things = dict(public())
    parts = [HEAD, "\n".join(commands())]
    for name in (f"bipc.{short}" for short in IN_FULL):
        parts += in_full(name, things.pop(name))
    parts += ["## Other names", "Python's `help` explains the parameters of each."]
    parts.append("\n".join(in_brief(name, thing) for name, thing in things.items()))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")

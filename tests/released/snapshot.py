"""What a release offers to programs, as plain data.

To pin a new release, run this file in a checkout of it, with that checkout's bipc installed, and gzip the output.
"""

import argparse
import ast
import dis
import enum
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import yaml

_OPERATORS = ("__call__", "__getitem__", "__iter__", "__len__")


def python_names(root):
    """By dotted name, each function, class, member and constant without an underscore, in every module."""
    found = {}
    for file in sorted((root / "src" / "bipc").rglob("*.py")):
        path = ".".join(file.relative_to(root / "src").with_suffix("").parts).removesuffix(".__init__")
        if "._" not in path:
            module = import_module(path)
            for name in sorted(_defined(module, file)):
                found |= described(f"{path}.{name}", getattr(module, name))
    return found


def _defined(module, file):
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = [one for one in ast.walk(node) if isinstance(one, ast.Name) and isinstance(one.ctx, ast.Store)]
            names |= {one.id for one in stored if hasattr(module, one.id)}
    return {name for name in names if not name.startswith("_")}


def described(path, thing):
    """The thing and, for a class, its members."""
    if not inspect.isclass(thing) or not getattr(thing, "__module__", "").startswith("bipc"):
        return {path: _call(thing)}
    found = {path: {}}
    if issubclass(thing, BaseException):
        found[path]["bases"] = [base.__name__ for base in thing.__mro__[1:]]
    if issubclass(thing, enum.Enum):
        return found | {f"{path}.{member.name}": {"value": member.value} for member in thing}
    if not getattr(thing, "_is_protocol", False):
        found[path] |= _call(thing.__init__)
    ours = [base for base in thing.__mro__ if base.__module__.startswith("bipc")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base), *_set_when_built(base))}
    for name in sorted(name for name in names if not name.startswith("_") or name in _OPERATORS):
        found[f"{path}.{name}"] = _call(getattr(thing, name, None))
    return found


def _set_when_built(holder):
    build = inspect.unwrap(vars(holder).get("__init__"))
    steps = dis.get_instructions(build) if inspect.isfunction(build) else ()
    return [step.argval for step in steps if step.opname == "STORE_ATTR"]


def _call(function):
    """The parameters, written as in a `def`."""
    if not (inspect.isfunction(function) or inspect.ismethod(function)):
        return {}
    written = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(text.startswith("*") for text in written):
            written.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        written.append(stars + one.name + ("" if one.default is one.empty else f"={_default(one.default)}"))
    renamed = getattr(function, "released_keywords", None)
    return {"parameters": written} | ({"released keywords": renamed} if renamed else {})


def _default(value):
    plain = isinstance(value, str | int | float | tuple | None)
    return repr(value) if plain else f"Path({str(value)!r})" if isinstance(value, Path) else f"a {type(value).__name__}"


def command_line():
    """By command, each flag and each positional argument (as its place) with what it takes."""
    from bipc.cli.arguments import parser

    top = parser()
    (commands,) = (action for action in top._actions if isinstance(action, argparse._SubParsersAction))
    found = {f"bipc {flag}": {} for action in top._actions for flag in action.option_strings}
    for command, own in commands.choices.items():
        positional = [action for action in own._actions if not action.option_strings]
        for action in own._actions:
            takes = {"values": action.nargs, "required": action.required, "choices": list(action.choices or ())}
            for name in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                found[f"bipc {command} {name}"] = takes | {"default": _default(action.default)}
    return found


def setting_keys(root):
    def keys(values, prefix):
        for key, value in values.items():
            yield f"{prefix}{key}"
            if isinstance(value, dict):
                yield from keys(value, f"{prefix}{key}.")

    return list(keys(yaml.safe_load((root / "params.yaml").read_bytes()), ""))


def shown_imports(root):
    """The imports from bipc in the README, the docs and the notebooks."""
    texts = [page.read_text("utf-8") for page in (root / "README.md", *(root / "docs").rglob("*.md"))]
    for notebook in (root / "notebooks").glob("*.ipynb"):
        texts += ["".join(cell["source"]) for cell in json.loads(notebook.read_bytes())["cells"]]
    pattern = r"\b(?:from bipc[\w.]* import \w+(?:, \w+)*|(?<![\w.] )import bipc[\w.]*)"
    return sorted({line for text in texts for line in re.findall(pattern, text)})


if __name__ == "__main__":
    here = Path.cwd()
    public = [f"{one.__name__}.{name}" for one in map(import_module, ("bipc", "bipc.cases")) for name in one.__all__]
    parts = {"python": python_names(here), "public": public, "command line": command_line()}
    print(json.dumps(parts | {"settings": setting_keys(here), "shown imports": shown_imports(here)}))

"""Write a DVC and Hydra project for a user's own instances."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import yaml

from bipc.atomic import atomic_file
from bipc.errors import InputError, some_of

_TEMPLATE = (
    "conf",
    "pipeline",
    "dvc.yaml",
    "params.yaml",
    "models/README.md",
    ".dvc/config",
    ".dvc/.gitignore",
    ".dvcignore",
    ".gitignore",
)
"""The checkout's own files. pyproject.toml puts them into the wheel, under bipc/_template."""


def init_project(folder: Path) -> None:
    """Write the pipeline into `folder`, set to learn from the models in `folder/instances`. Nothing is overwritten."""
    folder = Path(folder)
    files = _template()
    # The library is installed, so the project has no source of it to depend on.
    files["dvc.yaml"] = re.sub(r"(?m)^ *- src/bipc\b.*\n", "", files["dvc.yaml"])
    files["params.yaml"] = with_settings(files["params.yaml"], {"case": "folder", "data": "instances"})

    if taken := [name for name in files if (folder / name).exists() or (folder / name).is_symlink()]:
        raise InputError(f"{folder} already holds {some_of(taken)}. Move that away, or choose another folder.")
    for path in sorted({folder / "instances", *(parent for name in files for parent in (folder / name).parents)}):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, and the project needs a folder there. Move it, or choose another.")
    if shutil.which("git") is None:
        raise InputError("git is not installed, and DVC needs it. Install git, and run this again.")

    try:
        (folder / "instances").mkdir(parents=True, exist_ok=True)
        # check-ignore exits with 1 only inside a repository that would track the file.
        tracked = _git(folder, "check-ignore", "--quiet", "dvc.yaml").returncode == 1
        if not tracked and (result := _git(folder, "init", "--quiet")).returncode:
            raise InputError(f"git init failed in {folder}: {result.stderr.strip()}. Choose another folder.")
        # All or none, because a second call would refuse the files of a first that failed halfway.
        with ExitStack() as stack:
            for name, text in files.items():
                stack.enter_context(atomic_file(folder / name)).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(
            f"{error.filename or folder} cannot be written: {error.strerror}. Choose another folder."
        ) from None


def with_settings(text: str, values: Mapping[str, str]) -> str:
    """The text of a params.yaml with other values for some top-level keys. Comments and layout stay."""
    document = yaml.compose(text)
    entries = {key.value: (key, value) for key, value in document.value} if document else {}
    for name in sorted(values, key=lambda name: -entries[name][0].end_mark.index):
        new = values[name]
        plain = re.fullmatch(r"[A-Za-z][\w./-]*", new) and yaml.safe_load(new) == new
        key, old = entries[name]
        written = new if plain else json.dumps(new, ensure_ascii=False)
        text = f"{text[: key.end_mark.index]}: {written}{text[old.end_mark.index :]}"
    return text


def _template() -> dict[str, str]:
    package = Path(__file__).parent.parent
    root = package / "_template" if (package / "_template").is_dir() else package.parent.parent
    paths = [path for name in _TEMPLATE for path in (root / name, *sorted((root / name).rglob("*")))]
    return {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in paths
        if path.is_file() and path.suffix != ".pyc" and path.name != ".DS_Store"
    }


def _git(folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["git", *arguments], cwd=folder, capture_output=True, text=True, check=False)

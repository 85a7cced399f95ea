"""The tracked results: a JSON file for each problem, with a line for each run."""

import json
import subprocess
from pathlib import Path

from bipc.atomic import atomic_file
from bipc.errors import InputError

FOLDER = Path(__file__).with_name("results")
FULL, EXPERIMENT = "full", "experiment"


def commit(folder: Path) -> str:
    """Of the checkout that holds this folder. It is marked if the library there has been edited."""

    def git(*words: str) -> str:
        return subprocess.run(["git", *words], cwd=folder, capture_output=True, text=True).stdout.strip()

    edited = git("--no-optional-locks", "status", "--porcelain", "--", ":/src")
    return (git("rev-parse", "--short", "HEAD") or "unknown") + "-dirty" * bool(edited)


def save(folder: Path, facts: dict, runs: list[dict]) -> None:
    lines = ",\n".join(json.dumps(run, separators=(",", ":"), allow_nan=False) for run in runs)
    with atomic_file(folder / f"{facts['problem']}.json") as scratch:
        scratch.write_text(f'{json.dumps(facts)[:-1]}, "runs": [\n{lines}\n]}}\n', encoding="utf-8")


def load(folder: Path, order: list[str]) -> list[dict]:
    """Problems that `order` does not name come last."""
    found = []
    for file in sorted(folder.glob("*.json"), key=lambda one: ([*order, one.stem].index(one.stem), one)):
        try:
            found.append(json.loads(file.read_bytes()))
        except ValueError:
            raise InputError(f"{file} is damaged. Restore it, or run the benchmark again.") from None
    return found


def runs_of(result: dict, method: str) -> list[dict]:
    """In the order of their instances."""
    return sorted((run for run in result["runs"] if run["method"] == method), key=lambda run: run["instance"])

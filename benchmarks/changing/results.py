"""One problem's runs with the commit that they came from, as a JSON file that outlives its work folder."""

import json
import subprocess
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.changing.problems import Problem
from bipc.atomic import atomic_file
from bipc.errors import InputError
from bipc.evaluation.statistics import Scores
from bipc.mip.gaps import gap, primal_integral
from bipc.racing.metrics import references
from bipc.racing.runs import Known, Run
from bipc.storage import digest, require_format
from bipc.tasks.keys import code_key

RESULTS = "results"
"""The folder in a benchmark's work folder."""
ROOT = Path(__file__).resolve().parents[2]

_KIND, _VERSION = "benchmark result", 2
_MEASURING = ("measure", "problems")


@dataclass(frozen=True)
class Origin:
    commit: str
    dirty: bool
    """Whether src/ differed from that commit."""
    code: str
    """A hash of the library and of the scripts that measure."""

    @classmethod
    def now(cls) -> "Origin":
        scripts = [Path(__file__).with_name(f"{name}.py").read_text("utf-8") for name in _MEASURING]
        commit = _git("rev-parse", "--short", "HEAD")
        return cls(commit or "unknown", False, digest(code_key("api", "cli", "cases", "stages"), scripts)).checked()

    def checked(self) -> "Origin":
        """Marked as dirty if src/ differs from the commit at this moment."""
        changes = _git("diff", "--name-only", self.commit, "--", "src"), _git("status", "--porcelain", "--", "src")
        return replace(self, dirty=self.dirty or changes != ("", ""))

    def __str__(self) -> str:
        return f"{self.commit}-dirty" if self.dirty else self.commit


def _git(*arguments: str) -> str | None:
    """None outside a checkout, or without git."""
    command = ["git", "--no-optional-locks", *arguments]
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


@dataclass(frozen=True)
class Result:
    problem: Problem
    origin: Origin
    facts: dict[str, Any]
    """Each method's matching, and the seconds of each update."""
    runs: list[Run]
    known: dict[str, Known]
    """From the labels and the independent solves of the raced instances."""

    @cached_property
    def best(self) -> dict[str, Known]:
        return references(self.runs, self.known)

    def of(self, method: str) -> list[Run]:
        return sorted((run for run in self.runs if run.method == method), key=lambda run: run.instance)

    def integrals(self, method: str) -> Scores:
        """Each run's PI, in seconds."""
        runs = self.of(method)
        return np.array([primal_integral(run.trace, self.best[run.instance].objective, run.time_limit) for run in runs])

    def gaps(self, method: str) -> Scores:
        """Each run's PG, in percent."""
        return 100 * np.array([gap(run.objective, self.best[run.instance].objective) for run in self.of(method)])

    def save(self, folder: Path) -> None:
        stored = {"kind": _KIND, "version": _VERSION} | asdict(self)
        runs = ",\n".join(json.dumps(run) for run in stored.pop("runs"))
        with atomic_file(folder / f"{self.problem.name}.json") as scratch:
            scratch.write_text(f'{json.dumps(stored)[:-1]}, "runs": [\n{runs}\n]}}\n', encoding="utf-8")

    @classmethod
    def load(cls, file: Path) -> "Result":
        try:
            stored = json.loads(file.read_bytes())
            require_format(file, stored, _KIND, _VERSION)
            known = {name: Known(**one) for name, one in stored["known"].items()}
            parts = Problem(**stored["problem"]), Origin(**stored["origin"]), stored["facts"]
            return cls(*parts, [Run(**run) for run in stored["runs"]], known)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{file} is damaged. Delete it, and run the benchmark again.") from None

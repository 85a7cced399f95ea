"""One problem's runs with the commit that they came from, as a JSON file that outlives its work folder."""

import json
import subprocess
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.problems import Problem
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
ROOT = Path(__file__).resolve().parents[1]

_KIND, _VERSION = "benchmark result", 1
_MEASURING = ("changing", "full", "problems")


@dataclass(frozen=True)
class Origin:
    commit: str
    dirty: bool
    """Whether src/ differed from that commit."""
    code: str
    """A hash of the library and of the scripts that measure."""

    @classmethod
    def now(cls) -> "Origin":
        scripts = [(ROOT / "benchmarks" / f"{name}.py").read_text("utf-8") for name in _MEASURING]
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
    """The model's size, what fitting chose, and the wall seconds of the latest pass."""
    runs: list[Run]
    known: dict[str, Known]
    """From the labels and the independent solves of the raced instances."""
    command: dict[str, float | None] | None = None
    """Seconds from starting `bipc solve` to its `first_plan` and to its `exit`."""
    threaded: list[Run] = field(default_factory=list)
    """The runs with two threads."""

    @cached_property
    def best(self) -> dict[str, Known]:
        return references([*self.runs, *self.threaded], self.known)

    def of(self, method: str, threads: int = 1) -> list[Run]:
        runs = self.runs if threads == 1 else self.threaded
        return sorted((run for run in runs if run.method == method), key=lambda run: run.instance)

    def integrals(self, method: str, threads: int = 1) -> Scores:
        """Each run's PI, in seconds."""
        runs = self.of(method, threads)
        return np.array([primal_integral(run.trace, self.best[run.instance].objective, run.time_limit) for run in runs])

    def gaps(self, method: str, threads: int = 1) -> Scores:
        """Each run's PG, in percent."""
        return 100 * np.array(
            [gap(run.objective, self.best[run.instance].objective) for run in self.of(method, threads)]
        )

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
            runs, threaded = ([Run(**run) for run in stored.get(part, ())] for part in ("runs", "threaded"))
            return cls(*parts, runs, known, stored["command"], threaded)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{file} is damaged. Delete it, and run the benchmark again.") from None

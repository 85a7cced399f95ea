"""The quick benchmark's problems, and their model files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import bipc
from benchmarks.quick.methods import (
    ALONE,
    FITTED,
    GUROBI,
    NO_BACKDOOR,
    NO_KERNEL,
    PLAIN,
    RELEASE,
    REUSE,
    TWO_THREADS,
    WITH_GUROBI,
    Method,
)
from benchmarks.specialists import lot_sizing, rostering
from bipc.cases import load_case, uc
from bipc.cases.grid import Forecast, History
from bipc.cases.grid_history import read_history
from bipc.errors import InputError
from bipc.formats.folder import model_files
from bipc.formats.write import write_mps

Models = Callable[[Path], Callable[[int], object]]
"""From the data folder to the model of each number."""


@dataclass(frozen=True)
class Problem:
    name: str
    models: Models
    train: range
    raced: tuple[int, ...]
    methods: tuple[Method, ...]
    limit: float = 10
    label_seconds: float = 5
    shares_bundle: bool = False
    """Both versions solve with the bundle that the release has fitted, so that the luck of a fit cancels."""
    has_references: bool = True
    """Where none can be had in good time, only times are reported."""
    trial: int | None = None
    """Set in the full benchmark: the instance, never a raced one, on which SCIP's and CP-SAT's set-ups are chosen."""

    def seeds_of(self, method: Method) -> list[int]:
        """Long solves get one seed, to keep the benchmark quick."""
        return list(range(method.seeds if self.limit <= 20 else 1))

    def folder(self, work: Path, part: str) -> Path:
        return work / self.name / part

    def file(self, work: Path, number: int) -> Path:
        return self.folder(work, "train" if number in self.train else "raced") / f"{number:04}.mps.gz"

    def write(self, data: Path, work: Path) -> None:
        numbers = [*(self.train if any(one.bundle for one in self.methods) else ()), *self.raced]
        numbers += [] if self.trial is None else [self.trial]
        if missing := [number for number in numbers if not self.file(work, number).exists()]:
            model = self.models(data)
            for number in missing:
                write_mps(bipc.read(model(number)), self.file(work, number))


def _found(data: Path, pattern: str) -> Path:
    if len(found := list(data.glob(pattern))) != 1:
        raise InputError(f"The benchmark needs one {data / pattern}, and there are {len(found)}. Correct DATA.")
    return found[0]


def _case(name: str, size: str = "demo", pattern: str = "") -> Models:
    return lambda data: load_case(name, size, _found(data, pattern) if pattern else None).instance


def _series(name: str, raced: tuple[int, ...], *more: Method) -> Problem:
    """Its files are numbered from 1."""

    def models(data: Path) -> Callable[[int], object]:
        files = model_files(_found(data, f"series/{name}"))
        return lambda number: files[number - 1]

    return Problem(name, models, range(29, 41), raced, (*_OPPOSED, ALONE, *more), shares_bundle=True)


def _rosters(_: Path) -> Callable[[int], object]:
    return lambda week: rostering.model(rostering.data(week))


def _lots(_: Path) -> Callable[[int], object]:
    return lambda day: lot_sizing.model(lot_sizing.data(day))


def _eightfold_grid(data: Path) -> Callable[[int], object]:
    """Each thermal unit eight times, with costs within 5% of its own, and eight times the load, wind and sun."""
    history, rng = read_history(_found(data, "unit_commitment")), np.random.default_rng(0)
    units = [
        replace(unit, name=f"{unit.name}_{copy}", curve=tuple((output, factor * cost) for output, cost in unit.curve))
        for unit in history.grid.thermal
        for copy, factor in enumerate(rng.uniform(0.95, 1.05, 8))
    ]
    forecast = Forecast(*(8 * series for series in vars(history.forecast).values()))
    return uc.Days(History(replace(history.grid, thermal=tuple(units)), history.first_day, forecast)).instance


_DAYS, _TESTS = range(12), (1000, 1001)
_BOTH = (FITTED, ALONE, PLAIN)
_ABLATED = (*_BOTH, NO_KERNEL, NO_BACKDOOR)
_OPPOSED = (FITTED, RELEASE, PLAIN, REUSE)
_GRID = _case("uc", pattern="unit_commitment")

SERIES = (
    # Every third day, so that no two horizons of 48 hours overlap.
    Problem("uc", _GRID, range(304, 340, 3), (340, 343), (*_OPPOSED, ALONE, TWO_THREADS), 20, 10),
    _series("bnd_s1", (41, 42, 43), TWO_THREADS),
    _series("obj_s1", (41, 42, 43), GUROBI, WITH_GUROBI),
    _series("rhs_obj_s2", (42, 45, 48)),
    _series("rhs_s1", (41, 42, 43)),
    _series("rhs_s2", (41, 42, 43)),
)
PROBLEMS = (
    Problem("mmcnp-very-hard", _case("mmcnp", "very-hard"), _DAYS, _TESTS, _ABLATED),
    Problem("FC_5", _case("mmcnp", pattern="middle_mile/rts_FC_5_*.csv"), _DAYS, _TESTS, (ALONE, PLAIN)),
    Problem("course-hard", _case("course", "hard"), _DAYS, _TESTS, _ABLATED),
    Problem("course-very-hard", _case("course", "very-hard"), _DAYS, _TESTS, _BOTH),
    Problem("rosters", _rosters, _DAYS, (13, 14, 15), _ABLATED),
    Problem("slap-hard", _case("slap", "hard"), _DAYS, _TESTS, (FITTED, RELEASE), 30, 10),
    Problem("lot-sizing", _lots, _DAYS, (13, 14), (*_BOTH, TWO_THREADS)),
    *SERIES,
    Problem("uc-eightfold", _eightfold_grid, range(0), (340,), (ALONE, PLAIN), 30, has_references=False),
    Problem("ofp-hard", _case("ofp", "hard"), range(8), _TESTS, (FITTED, RELEASE), 30, 20),
    Problem("ocp-hard", _case("ocp", "hard"), range(8), _TESTS, (FITTED, RELEASE), 30, 20),
)

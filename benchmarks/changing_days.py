"""The series of changing.py, and the ways to name one day's rows and columns."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from problems import Problem

from bipc.cases import Case, load_case, uc
from bipc.matching.union import Match
from bipc.mip.instance import Floats, Instance
from bipc.mip.structure import Structure

FIXED, OWN, ANONYMOUS = "fixed names", "own names", "anonymous"
REPLAY = "replay"
SHIFT_FACTORS = (1.6, 0.6)
"""From the middle of the replay on, for the weights of the orders to every other destination and to the rest."""

Renamed = tuple[Instance, Callable[[Floats], Floats]]
"""A day under other names, and what takes a plan there."""


def day_name(number: int) -> str:
    return f"day_{number:04d}"


class Days:
    def __init__(self, problem: Problem, data: Path) -> None:
        self.problem = problem
        self.history = [*problem.numbers("train"), *problem.numbers("validation")]
        self.raced = list(problem.numbers("test"))
        if problem.source == "uc" and not problem.data:
            self._case: Case = uc.generate()
        else:
            self._case = load_case(problem.source, problem.size, problem.path(data))
        if problem.source == "mmcnp-orders":
            self._case = replace(self._case, days=self.raced[-1])

    def day(self, number: int) -> Instance:
        """As it is labelled. It has no domain features or families, because a model file would not."""
        case = self._case
        if self.problem.name == REPLAY and number >= self.raced[len(self.raced) // 2]:
            network = case.network
            weight = np.ceil(network.weight * np.take(SHIFT_FACTORS, network.destination % 2))
            case = replace(case, network=replace(network, weight=weight))
        return replace(case.instance(number), name=day_name(number), features={}, families={})

    def renamed(self, number: int, naming: str) -> Renamed:
        day = self.day(number)
        if naming == ANONYMOUS:
            return _shuffled(day, np.random.default_rng(number))
        if self.problem.source == "uc" and naming == OWN:
            stamped = uc.Timestamped(self._case, uc.FIRST_GENERATED_DAY).instance(number)
            return replace(day, column_names=stamped.column_names, row_names=stamped.row_names), np.asarray
        if self.problem.source != "uc" and naming == FIXED:
            match = Match.of(day, Structure.of(self._case.reference()))
            return match.padded(day), match.spread
        return day, np.asarray


def _shuffled(day: Instance, rng: np.random.Generator) -> Renamed:
    columns, rows = rng.permutation(day.num_columns), rng.permutation(day.num_rows)
    matrix = day.matrix[rows][:, columns]
    matrix.sort_indices()
    parts = {part: getattr(day, part)[columns] for part in ("cost", "lower", "upper", "integer")}
    parts |= {part: getattr(day, part)[rows] for part in ("row_lower", "row_upper")}
    parts["column_names"] = tuple(f"x{at}" for at in range(len(columns)))
    parts["row_names"] = tuple(f"c{at}" for at in range(len(rows)))
    return replace(day, matrix=matrix, **parts), lambda plan: plan[columns]

"""Series in which history says next to nothing: every instance draws all of its data anew.

    python benchmarks/unrelated.py NAME FOLDER

They follow textbook recipes, and fit Gurobi's free licence.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron

from bipc import Instance
from bipc.formats.write import write_mps

FILES = 50


def _model(cost: np.ndarray, matrix: object, lower: np.ndarray, upper: np.ndarray, binaries: int) -> Instance:
    matrix = csr_array(matrix, dtype=float)
    rows, columns = matrix.shape
    return Instance(
        cost.astype(float),
        matrix,
        lower.astype(float),
        upper.astype(float),
        np.zeros(columns),
        np.ones(columns),
        np.arange(columns) < binaries,
        column_names=tuple(f"{'x' if k < binaries else 'y'}[{k}]" for k in range(columns)),
        row_names=tuple(f"r[{k}]" for k in range(rows)),
    )


def cover(rng: np.random.Generator, rows: int = 1000, columns: int = 1000) -> Instance:
    """Set covering after Balas and Ho, with a density of 5%."""
    matrix = rng.random((rows, columns)) < 0.05
    return _model(rng.integers(1, 101, columns), matrix, np.ones(rows), np.full(rows, np.inf), columns)


def assign(rng: np.random.Generator, agents: int = 10, jobs: int = 100) -> Instance:
    """Generalised assignment of type D: the cheap choices use the most capacity."""
    use = rng.integers(1, 101, (agents, jobs))
    cost = 111 - use + rng.integers(-10, 11, use.shape)
    once = kron(np.ones((1, agents)), eye_array(jobs))
    load = kron(eye_array(agents), np.ones((1, jobs))) @ diags_array(use.ravel().astype(float))
    lower = np.concatenate([np.ones(jobs), np.full(agents, -np.inf)])
    upper = np.concatenate([np.ones(jobs), np.floor(0.8 * use.sum(axis=1) / agents)])
    return _model(cost.ravel(), block_array([[once], [load]]), lower, upper, use.size)


def locate(rng: np.random.Generator, sites: int = 35, customers: int = 50) -> Instance:
    """Capacitated facility location after Cornuejols, Sridharan and Thizy, with five times the capacity needed."""
    demand, capacity = rng.integers(5, 36, customers), rng.integers(10, 161, sites)
    opening = rng.integers(100, 111, sites) * np.sqrt(capacity) + rng.integers(0, 91, sites)
    capacity = np.rint(5.0 * capacity * demand.sum() / capacity.sum())
    transport = 10 * demand * np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((customers, 2)), axis=2)
    matrix = block_array(
        [
            [None, kron(np.ones((1, sites)), eye_array(customers))],
            [diags_array(-capacity), kron(eye_array(sites), demand[None])],
            [kron(eye_array(sites), -np.ones((customers, 1))), eye_array(transport.size)],
        ]
    )
    lower = np.concatenate([np.ones(customers), np.full(sites + transport.size, -np.inf)])
    upper = np.concatenate([np.ones(customers), np.zeros(sites + transport.size)])
    return _model(np.concatenate([opening, transport.ravel()]), matrix, lower, upper, sites)


UNRELATED: dict[str, Callable[[np.random.Generator], Instance]] = {"cover": cover, "assign": assign, "locate": locate}


def instance(name: str, number: int) -> Instance:
    """Numbers count from 0, and names from 1."""
    return replace(UNRELATED[name](np.random.default_rng([0, number + 1])), name=f"{name}_i{number + 1:02}")


def write_series(name: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(FILES):
        model = instance(name, number)
        write_mps(model, folder / f"{model.name}.mps.gz")


if __name__ == "__main__":
    write_series(sys.argv[1], Path(sys.argv[2]))

"""The time and the peak memory of reading large files, against highspy's.

Each file holds a random model. It is written by its tool, and then read in two fresh processes: by `bipc.read`
and by `Highs.readModel`.

- Time is the processor time of that one call. Both readers use one thread, and the file is in the system's cache.
- Memory is the process's peak resident size. The first ratio leaves out imports: each side's peak before the call is
  subtracted. The second is of the whole processes, where bipc also pays for SciPy.
"""

from __future__ import annotations

import argparse
import gzip
import json
import math
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from benchmarks.printing import table

# The process in which highspy reads runs this file too, and must not pay for bipc or SciPy.
if TYPE_CHECKING:
    from bipc.mip.instance import Instance


class File(NamedTuple):
    writer: str
    shape: str
    ending: str


FILES = (
    File("Gurobi", "short rows", "mps"),
    File("Gurobi", "long rows", "mps"),
    File("HiGHS", "numbered", "mps"),
    File("PuLP", "long rows", "mps"),
    File("bipc", "short rows", "mps.gz"),
    File("Gurobi", "short rows", "lp"),
    File("Gurobi", "numbered", "lp"),
    File("HiGHS", "long rows", "lp.gz"),
    File("Pyomo", "short rows", "lp"),
    File("PuLP", "long rows", "lp"),
    File("no blanks", "short rows", "lp"),
)
"""Each writer, shape and ending at least once."""

SAMPLE_COLUMNS = 1000
"""A model of this size is written first, to see how many columns fill the file."""
LONG_ROWS = 100
"""In the shape `long rows`."""


@dataclass(frozen=True)
class Shape:
    entries: int
    """In each column."""
    long_rows: bool = False
    named: bool = True


SHAPES = {"short rows": Shape(4), "long rows": Shape(12, long_rows=True), "numbered": Shape(4, named=False)}


def model(shape: Shape, columns: int) -> Instance:
    """A third of the columns are binary. Half of the coefficients are 1 or -1, and costs have all their digits."""
    from scipy.sparse import csr_array

    from bipc.mip.instance import Instance

    rng = np.random.default_rng(0)
    rows, count = LONG_ROWS if shape.long_rows else columns, columns * shape.entries
    # One entry in each of so many bands of rows, and each row gets its share.
    band = rows // shape.entries
    places = np.column_stack([rng.permutation(columns) % band + at * band for at in range(shape.entries)])
    rows = band * shape.entries
    values = np.where(rng.random(count) < 0.5, 1, rng.uniform(0.01, 500, count).round(2)) * rng.choice([-1, 1], count)
    matrix = csr_array((values, (places.ravel(), np.repeat(np.arange(columns), shape.entries))), (rows, columns))
    binary = np.arange(columns) < columns // 3

    def names(stem: str, letter: str, size: int) -> tuple[str, ...]:
        if not shape.named:
            return tuple(f"{letter}{at}" for at in range(size))
        return tuple(f"{stem}(plant_{at // 5200}_customer_{at // 52 % 100}_week_{at % 52})" for at in range(size))

    return Instance(
        cost=rng.uniform(1, 100, columns),
        matrix=matrix,
        row_lower=np.full(rows, -np.inf),
        row_upper=rng.integers(0, 1000, rows).astype(float),
        lower=np.zeros(columns),
        upper=np.where(binary, 1, rng.integers(2, 500, columns)).astype(float),
        integer=binary,
        column_names=names("shipment", "x", columns),
        row_names=names("capacity", "c", rows),
    )


def rows_of(instance: Instance, variables: list) -> list[tuple[list, list[float], float]]:
    """Each row's variables, coefficients and upper side."""
    matrix = instance.matrix
    used, values, ends = [variables[at] for at in matrix.indices.tolist()], matrix.data.tolist(), matrix.indptr.tolist()
    return [
        (used[a:b], values[a:b], side) for a, b, side in zip(ends, ends[1:], instance.row_upper.tolist(), strict=False)
    ]


def by_gurobi(instance: Instance, path: Path) -> None:
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as built:
        kinds = np.where(instance.integer, "B", "C")
        x = built.addMVar(instance.num_columns, 0, instance.upper, instance.cost, kinds, list(instance.column_names))
        built.addMConstr(instance.matrix, x, "<", instance.row_upper, list(instance.row_names))
        built.write(str(path))


def by_highs(instance: Instance, path: Path) -> None:
    import highspy

    lp, matrix = highspy.HighsLp(), instance.matrix.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = instance.cost, instance.lower, instance.upper
    lp.row_lower_, lp.row_upper_ = instance.row_lower, instance.row_upper
    lp.col_names_, lp.row_names_ = instance.column_names, instance.row_names
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    lp.integrality_ = [kinds[whole] for whole in instance.integer.tolist()]
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(lp)
    highs.writeModel(str(path))


def without_blanks(instance: Instance, path: Path) -> None:
    """Gurobi's LP file with no blank in a sum or a bound, as a program of one's own may write it."""
    by_gurobi(instance, path)
    sums, header, lists = re.sub(r"\\.*\n", "", path.read_text()).partition("\nBinaries\n")
    sums = sums.replace(" ", "").replace("\n", "\n ").replace(" SubjectTo", "Subject To").replace(" Bounds", "Bounds")
    path.write_text(sums + header + lists)


def by_pyomo(instance: Instance, path: Path) -> None:
    import pyomo.environ as pyomo
    from pyomo.core.expr import LinearExpression

    def indices(names: tuple[str, ...]) -> tuple[str, list[str]]:
        stem = re.split(r"[(\d]", names[0])[0]
        return stem, [name.removeprefix(stem).strip("()") for name in names]

    built, (stem, keys) = pyomo.ConcreteModel(), indices(instance.column_names)
    built.add_component(stem, columns := pyomo.Var(keys, domain=pyomo.NonNegativeReals))
    variables = list(columns.values())
    for variable, whole, upper in zip(variables, instance.integer.tolist(), instance.upper.tolist(), strict=True):
        variable.domain, variable.ub = pyomo.Binary if whole else pyomo.NonNegativeReals, upper
    built.cost = pyomo.Objective(expr=LinearExpression(linear_coefs=instance.cost.tolist(), linear_vars=variables))
    stem, keys = indices(instance.row_names)
    built.add_component(stem, rows := pyomo.Constraint(keys))
    for key, (used, values, side) in zip(keys, rows_of(instance, variables), strict=True):
        rows[key] = LinearExpression(linear_coefs=values, linear_vars=used) <= side
    built.write(str(path), io_options={"symbolic_solver_labels": True})


def by_pulp(instance: Instance, path: Path) -> None:
    import pulp

    problem = pulp.LpProblem("plan")
    columns = zip(instance.column_names, instance.upper.tolist(), instance.integer.tolist(), strict=True)
    variables = [
        problem.add_variable(name, 0, upper, "Binary" if whole else "Continuous") for name, upper, whole in columns
    ]
    problem += pulp.LpAffineExpression(zip(variables, instance.cost.tolist(), strict=True))
    for name, (used, values, side) in zip(instance.row_names, rows_of(instance, variables), strict=True):
        total = pulp.LpAffineExpression(zip(used, values, strict=True))
        problem += pulp.LpConstraint(total, pulp.LpConstraintLE, name, side)
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))


def by_bipc(instance: Instance, path: Path) -> None:
    from bipc.formats.write import write_mps

    write_mps(instance, path)


WRITERS = {
    "Gurobi": by_gurobi,
    "HiGHS": by_highs,
    "Pyomo": by_pyomo,
    "PuLP": by_pulp,
    "bipc": by_bipc,
    "no blanks": without_blanks,
}


def write(path: Path, writer: str, shape: str, megabytes: float) -> int:
    """Write at least so much text, and return its bytes. It is compressed if the name ends in `.gz`."""
    plain, columns, size = path.with_name(path.name.removesuffix(".gz")), SAMPLE_COLUMNS, 0
    while size < megabytes * 1e6:
        columns = math.ceil(columns * 1.01 * megabytes * 1e6 / size) if size else columns
        WRITERS[writer](model(SHAPES[shape], columns), plain)
        size = plain.stat().st_size
    if plain != path:
        path.write_bytes(gzip.compress(plain.read_bytes(), compresslevel=3))
        plain.unlink()
    return size


class Reading(NamedTuple):
    seconds: float
    imports: float
    """The peak in MB before reading."""
    peak: float
    size: list[int]
    """Rows, columns and nonzeros."""


def peak_megabytes() -> float:
    """On Linux, `getrusage` would count the peak of the process that started this one."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def read_here(reader: str, path: str) -> Reading:
    if reader == "bipc":
        from bipc import read
    else:
        from highspy import Highs

        highs = Highs()
        highs.silent()
        read = highs.readModel
    imports, began = peak_megabytes(), time.process_time()
    model = read(path)
    seconds, peak = time.process_time() - began, peak_megabytes()
    if reader == "bipc":
        return Reading(seconds, imports, peak, [*model.matrix.shape, model.matrix.nnz])
    return Reading(seconds, imports, peak, [highs.getNumRow(), highs.getNumCol(), highs.getNumNz()])


def read_apart(reader: str, path: Path) -> Reading:
    command = [sys.executable, "-m", "benchmarks.reading", "--read", reader, str(path)]
    printed = subprocess.run(
        command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, check=True, text=True
    ).stdout
    return Reading(*json.loads(printed.splitlines()[-1]))


def compare(path: Path) -> list[str]:
    """The table's figures for one file."""
    ours, theirs = read_apart("bipc", path), read_apart("highspy", path)
    if ours.size != theirs.size:
        sys.exit(f"{path.name}: bipc read {ours.size} rows, columns and nonzeros, and highspy {theirs.size}.")
    added = [one.peak - one.imports for one in (ours, theirs)]
    return [
        f"{ours.size[2]:,}",
        f"{ours.seconds:.2f} / {theirs.seconds:.2f}",
        ratio(ours.seconds, theirs.seconds),
        f"{added[0]:.0f} / {added[1]:.0f}",
        ratio(*added),
        ratio(ours.peak, theirs.peak),
    ]


def ratio(ours: float, theirs: float) -> str:
    return f"{ours / theirs:.2f}" if theirs else "-"


def measure(file: File, megabytes: float) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{file.ending}")
        size = write(path, file.writer, file.shape, megabytes)
        return [file.ending, file.writer, file.shape, f"{size / 1e6:.1f}", *compare(path)]


def report(files: Sequence[File], megabytes: float) -> None:
    header = ("ending", "writer", "shape", "MB of text", "nonzeros", "seconds, bipc / highspy", "time ratio")
    header += ("MB over imports, bipc / highspy", "memory ratio", "with imports")
    print(table(header, (measure(file, megabytes) for file in files), labels=3))


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--megabytes", type=float, default=50, help="the least text in each file (default: 50)")
    parser.add_argument("--read", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.read:
        print(json.dumps(read_here(*options.read)))
    else:
        report(FILES, options.megabytes)


if __name__ == "__main__":
    main(sys.argv[1:])

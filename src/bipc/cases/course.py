"""Exam block sequencing: order blocks of exams over slots, three a day, so that few students have them in a row."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bipc.cases.builder import ModelBuilder, entry_positions, with_entries
from bipc.cases.case import DemandCase
from bipc.cases.exams import Exams, group_into_blocks, read_exams, shared_by_blocks
from bipc.errors import require_number
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance

LARGE_GAP = 16
"""Slots. The original model records which blocks lie this far apart."""
GAP_RANGE = 20


@dataclass(frozen=True)
class Size:
    exams: int
    blocks: int


TINY = Size(exams=20, blocks=4)
SIZES = {
    "demo": Size(exams=60, blocks=6),
    "hard": Size(exams=200, blocks=12),
    "very-hard": Size(exams=400, blocks=14),
}


def load(size: str, data: Path | None = None) -> DemandCase:
    """With a folder of exams, the size sets only the number of blocks."""
    return generate(SIZES[size]) if data is None else formulate(read_exams(data), SIZES[size].blocks)


def generate(size: Size = TINY, seed: int = 0) -> DemandCase:
    return formulate(draw(size, seed), size.blocks)


def draw(size: Size = TINY, seed: int = 0) -> Exams:
    """25 students for each exam sit two to five exams each. They favour large courses and their own department."""
    rng = np.random.default_rng(seed)
    students, departments = 25 * size.exams, max(2, size.exams // 20)
    own = rng.integers(0, departments, (students, 1)) == np.arange(size.exams) % departments
    appeal = rng.normal(0, 1, size.exams) + np.log(1.5 * departments) * own
    # Adding Gumbel noise and taking the best is sampling without replacement.
    choices = np.argsort(-appeal - rng.gumbel(size=appeal.shape), axis=1)[:, :5]
    taken = rng.choice([2, 3, 4, 5], students, p=[0.25, 0.35, 0.3, 0.1])

    def together(count: int) -> Indices:
        sets = itertools.combinations(range(choices.shape[1]), count)
        return np.sort(np.concatenate([choices[taken > at[-1]][:, at] for at in sets]), axis=1)

    pairs = np.zeros((size.exams, size.exams))
    np.add.at(pairs, tuple(together(2).T), 1)
    triples, counts = np.unique(together(3), axis=0, return_counts=True)
    return Exams(pairs + pairs.T, triples, counts.astype(float))


def formulate(exams: Exams, n: int) -> DemandCase:
    """The demands are the students shared by each two and each three blocks."""
    require_number("The number of blocks", n, least=3, most=LARGE_GAP + GAP_RANGE, whole=True)
    block = group_into_blocks(exams.pairs, n)
    shared = shared_by_blocks(exams.pairs, block)
    by_three = np.zeros((n, n, n))
    np.add.at(by_three, tuple(np.sort(block[exams.triples], axis=1).T), exams.triple_students)
    twos, threes = (np.array(list(itertools.combinations(range(n), count))) for count in (2, 3))
    twos, threes = twos[shared[*twos.T] > 0], threes[by_three[*threes.T] > 0]

    base, rows, columns = _sequencing_model(n)
    entries = entry_positions(base.matrix, rows, columns)
    degree = np.count_nonzero(exams.pairs, axis=1)
    conflicts = degree.sum() / 2

    def with_students(students: Floats) -> Instance:
        p, t = _symmetric(twos, students[: len(twos)], n), _symmetric(threes, students[len(twos) :], n)
        weight = (p.sum() + np.trace(shared)) / 2
        features = {
            "courses": float(len(degree)),
            "slots": float(n),
            "conflict_pairs": float(conflicts),
            "mean_degree": float(degree.mean()),
            "max_degree": float(degree.max()),
            "total_penalty": float(weight),
            "mean_penalty": float(weight / max(conflicts, 1)),
            "conflict_density": float(degree.mean() / (len(degree) - 1)),
        }
        return replace(base, matrix=with_entries(base.matrix, entries, -_counted_students(p, t)), features=features)

    demand = np.concatenate([shared[*twos.T], by_three[*threes.T]])
    return DemandCase("course", demand, np.concatenate([twos[:, 0], threes[:, 0]]), with_students, whole=True)


def _symmetric(sets: Indices, values: Floats, n: int) -> Floats:
    full = np.zeros((n,) * sets.shape[1])
    for order in itertools.permutations(sets.T):
        full[order] = values
    return full


def _counted_students(p: Floats, t: Floats) -> Floats:
    """The coefficients of the counter rows, in the order of `_sequencing_model`'s entries."""
    n = len(p)
    three_in_four = t[:, :, None, :] + t[:, None, :, :]
    return np.concatenate([np.repeat(t, n - 2), np.repeat(p, n * (n - 1)), three_in_four.ravel()])


def _sequencing_model(n: int) -> tuple[Instance, Indices, Indices]:
    """The model with 1 for every student count, and the rows and columns of those counts."""
    model = ModelBuilder()
    x = model.columns("x", (n, n, n, n), upper=1, integer=True)
    y = model.columns("y", (n, n, n), upper=1, integer=True)
    z = model.columns("z", (n, n, n, n), upper=1, integer=True)
    triple = model.columns("triple", [["TD", "T24"]], cost=[10, 5], integer=True)
    pair = model.columns("pair", [["EM", "BB"]], cost=3, integer=True)
    four = model.columns("four", [["F"]], cost=2, integer=True)

    for axis, name in enumerate(("first", "second", "third", "slot")):
        model.terms(model.rows(name, n, lower=1, upper=1), np.moveaxis(x, axis, -1))
    for name, repeated in (("no_iik", "iiks->iks"), ("no_iji", "ijis->ijs"), ("no_ijj", "ijjs->ijs")):
        model.terms(model.rows(name, (n, n, n), lower=0, upper=0), np.einsum(repeated, x))
    follow = model.rows("follow", (n, n, n), lower=0, upper=0)
    model.terms(follow, x)
    model.terms(follow[:, :, None, :], np.roll(x, -1, axis=3), -1)

    in_a_row = model.rows("in_a_row", y.shape, lower=0, upper=0)
    model.terms(in_a_row, y)
    model.terms(in_a_row[..., None], x[..., :-2], -1)
    four_in_a_row = model.rows("four_in_a_row", z.shape, lower=-1)
    model.terms(four_in_a_row, z)
    model.terms(four_in_a_row, y[..., None], -1)
    model.terms(four_in_a_row, y[None], -1)

    count = model.rows("count", [["TD", "T24", "EM", "BB", "F"]], lower=0, upper=0)
    model.terms(count, np.concatenate([triple, pair, four]))
    time_of_day = np.arange(n) % 3
    counted = (
        np.broadcast_arrays(np.where(time_of_day[:-2] == 0, count[0], count[1]), x[..., :-2]),
        np.broadcast_arrays(np.where(time_of_day[:-1] == 2, count[2], count[3]), x[..., :-1]),
        np.broadcast_arrays(count[4], z),
    )
    rows, columns = (np.concatenate(part, axis=None) for part in zip(*counted, strict=True))
    model.terms(rows, columns, -1)
    _record_positions(model, x)
    return model.build(), rows, columns


def _record_positions(model: ModelBuilder, x: Indices) -> None:
    """Variables that only restate the sequence. They cost nothing, but the original model carries them."""
    n = len(x)
    number = np.arange(1, n + 1)
    q = model.columns("q", n, integer=True)
    b = model.columns("b", (n, n), upper=1, integer=True)
    a = model.columns("a", n, integer=True)
    d = model.columns("d", (n, n), integer=True)
    far = model.columns("L", (n, n), upper=1, integer=True)

    block_in = model.rows("block_in", n, lower=0, upper=0)
    model.terms(block_in, q)
    model.terms(block_in, x, -number[:, None, None, None])
    placed = model.rows("placed", (n, n), lower=0, upper=0)
    model.terms(placed, b)
    model.terms(placed[:, None, None, :], x, -1)
    slot_of = model.rows("slot_of", n, lower=0, upper=0)
    model.terms(slot_of, a)
    model.terms(slot_of[:, None], b, -number)
    for name, sign in (("after", 1), ("before", -1)):
        apart = model.rows(name, (n, n), lower=0)
        model.terms(apart, d)
        model.terms(apart, a[:, None], -sign)
        model.terms(apart, a, sign)
    for rows, gap in (
        (model.rows("far", (n, n), lower=0), LARGE_GAP),
        (model.rows("near", (n, n), upper=LARGE_GAP - 1), GAP_RANGE),
    ):
        model.terms(rows, d)
        model.terms(rows, far, -gap)

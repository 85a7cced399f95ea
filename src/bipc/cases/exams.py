"""Exams with the students they share, the files that hold them, and their grouping into blocks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bipc.cases.table import Table, read_table
from bipc.errors import InputError
from bipc.mip.arrays import Floats, Indices

SIZES_FILE, PAIRS_FILE, TRIPLES_FILE = "exam_sizes.csv", "anon_coenrol.csv", "anon_t_co.csv"


@dataclass(frozen=True, eq=False)
class Exams:
    pairs: Floats
    """Students shared by two exams: symmetric, with a zero diagonal."""
    triples: Indices
    """Three exams a row, each set once."""
    triple_students: Floats


def read_exams(folder: Path) -> Exams:
    """Read a folder in the layout of Ye et al. Exams are numbered from 1, but from 0 in the file of triples."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one with {SIZES_FILE}, {PAIRS_FILE} and {TRIPLES_FILE}.")
    sizes = read_table(folder / SIZES_FILE, ("exam", "size"))
    sizes.numbers("size", whole=True)
    count = len(_exam_order(sizes, "exam", len(sizes.lines)))
    return Exams(_read_pairs(folder / PAIRS_FILE, count), *_read_triples(folder / TRIPLES_FILE, count))


def _exam_order(table: Table, column: str, count: int) -> Indices:
    """The rows in the order of their exams, which must be 1 to `count`."""
    exam = table.numbers(column, whole=True, positive=True, most=count)
    _, order, inverse = np.unique(exam, return_index=True, return_inverse=True)
    if len(again := np.flatnonzero(order[inverse] != np.arange(len(exam)))):
        row = again[0]
        raise table.error(row, f"exam {exam[row]:g} is also on line {table.lines[order[inverse[row]]]}. Remove one.")
    if len(exam) < count:
        raise table.error(-1, f"the file ends after {len(exam)} of {count} exams. Save or copy it again in full.")
    return order


def _read_pairs(path: Path, count: int) -> Floats:
    names = [str(exam + 1) for exam in range(count)]
    table = read_table(path, names, index="exam")
    if len(table.lines) > count:
        raise table.error(count, f"there are more rows than the {count} exams of {SIZES_FILE}. Make the files agree.")
    order = _exam_order(table, "exam", count)
    pairs = np.column_stack([table.numbers(name, whole=True) for name in names])[order]
    if len(differ := np.argwhere(pairs != pairs.T)):
        one, other = differ[0]
        raise table.error(
            order[one],
            f"exams {one + 1} and {other + 1} share {pairs[one, other]:g} students, but {pairs[other, one]:g} "
            f"on line {table.lines[order[other]]}. Make them agree.",
        )
    np.fill_diagonal(pairs, 0)
    return pairs


def _read_triples(path: Path, count: int) -> tuple[Indices, Floats]:
    table = read_table(path, ("a", "b", "c", "co"))
    listed = np.column_stack([table.numbers(name, whole=True, most=count - 1) for name in "abc"]).astype(int)
    listed.sort(axis=1)
    students = table.numbers("co", whole=True)
    if len(same := np.flatnonzero((np.diff(listed) == 0).any(axis=1))):
        raise table.error(same[0], "a, b and c must be three different exams. Correct or remove the row.")
    triples, first, inverse, times = np.unique(
        listed, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    first_listed = first[inverse.ravel()]
    if len(differ := np.flatnonzero(students != students[first_listed])):
        row, other = differ[0], first_listed[differ[0]]
        raise table.error(
            row,
            f"co is {students[row]:g}, but {students[other]:g} for the same exams on line {table.lines[other]}. "
            "Make them agree.",
        )
    if len(fewer := np.flatnonzero(times < times.max())):
        raise table.error(
            first[fewer[0]],
            f"this triple is listed {times[fewer[0]]} times and others {times.max()}, so rows are missing or repeated. "
            "List each triple once, or each in all six orders.",
        )
    return triples, students[first]


def group_into_blocks(pairs: Floats, blocks: int) -> Indices:
    """Each exam's block: colour the conflict graph greedily, then merge the groups that share the fewest students."""
    if len(pairs) < blocks:
        raise InputError(f"{len(pairs)} exams cannot fill {blocks} blocks. Choose a smaller size.")
    block = np.full(len(pairs), -1)
    for exam in np.argsort(-np.count_nonzero(pairs, axis=1), kind="stable"):
        taken = set(block[pairs[exam] > 0].tolist())
        block[exam] = next(colour for colour in range(len(pairs)) if colour not in taken)
    while block.max() + 1 < blocks:
        largest = np.flatnonzero(block == np.bincount(block).argmax())
        block[largest[1::2]] = block.max() + 1
    while block.max() + 1 > blocks:
        shared = shared_by_blocks(pairs, block)
        np.fill_diagonal(shared, np.inf)
        kept, merged = sorted(divmod(int(shared.argmin()), len(shared)))
        block[block == merged] = kept
        block[block > merged] -= 1
    return block


def shared_by_blocks(pairs: Floats, block: Indices) -> Floats:
    member = np.eye(block.max() + 1)[block]
    return member.T @ pairs @ member

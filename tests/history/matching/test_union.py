from dataclasses import replace

import numpy as np
import pytest

from bipc.errors import InputError
from bipc.history.matching.union import Match, Union, present_columns
from bipc.history.series import store_models
from bipc.mip.check import violation
from bipc.mip.structure import Structure
from tests.models import depots, model, optimum, random_mip, shuffled


def part_of(instance, rng):
    """Some of its rows and columns, in another order."""
    rows, columns = (rng.permutation(size)[: rng.integers(1, size + 1)] for size in instance.matrix.shape)
    return replace(
        instance,
        **{part: getattr(instance, part)[columns] for part in ("cost", "lower", "upper", "integer")},
        **{part: getattr(instance, part)[rows] for part in ("row_lower", "row_upper")},
        matrix=instance.matrix[rows][:, columns].sorted_indices(),
        column_names=tuple(instance.column_names[at] for at in columns),
        row_names=tuple(instance.row_names[at] for at in rows),
    )


def union_of(days):
    union = Union(Structure((), (), np.zeros(0, dtype=bool), days[0].maximize))
    for day in days:
        union.add(day)
    return union


@pytest.mark.parametrize("seed", range(20))
def test_padding_keeps_the_optimum_and_which_plans_are_feasible(seed):
    rng = np.random.default_rng(seed)
    days = [part_of(random_mip(seed), rng) for _ in range(3)]
    structure = union_of(days).structure
    assert structure.column_names == tuple(dict.fromkeys(name for day in days for name in day.column_names))
    for day in days:
        match = Match.of(day, structure)
        padded, best = match.padded(day), optimum(day)
        assert np.array_equal(np.flatnonzero(present_columns(padded)), np.sort(match.columns))
        found = optimum(padded)
        assert found.status == best.status
        if best.values is not None:
            assert found.objective == pytest.approx(best.objective)
            assert violation(day, found.values[match.columns]) is None
        for plan in rng.integers(day.lower, day.upper + 1, (10, day.num_columns)).astype(float):
            assert (violation(padded, match.spread(plan)) is None) == (violation(day, plan) is None)
            assert padded.objective(match.spread(plan)) == pytest.approx(day.objective(plan))


@pytest.mark.parametrize("seed", range(10))
def test_a_stored_set_gives_each_day_back_padded(tmp_path, seed):
    rng = np.random.default_rng(seed)
    days = [replace(part_of(depots(day), rng), name=f"day_{day}") for day in range(3)] + [depots(3)]
    stored, _ = store_models(days, tmp_path / "set", progress=False)
    for member in stored.members:
        back, day = stored.instance(member), days[int(member.name[4:])]
        match = Match.of(day, Structure.of(back))
        assert np.array_equal(back.matrix.toarray()[np.ix_(match.rows, match.columns)], day.matrix.toarray())
        assert back.matrix.nnz == day.matrix.nnz
        assert np.array_equal(back.upper, match.spread(day.upper))


def test_only_the_same_rows_and_columns_are_complete():
    structure = Structure.of(depots(0))
    assert Match.of(shuffled(depots(1)), structure).complete
    assert not Match.of(depots(1, 11), structure).complete
    assert not Match.of(depots(1, 13), structure).complete
    assert union_of([depots(0), shuffled(depots(1))]).uniform
    assert not union_of([depots(0), depots(1, 11)]).uniform


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_a_fixed_column_does_not_decide_whether_it_is_integer(integer, order):
    free, fixed = model([1], [[1]], 0, 1, integer=integer), model([1], [[1]], 0, 1, upper=0, integer=not integer)
    assert union_of([free, fixed][::order]).structure.integer.tolist() == [integer]


@pytest.mark.parametrize(
    ("change", "message"), [({"maximize": True}, "maximises"), ({"integer": np.zeros(56, bool)}, "are integer")]
)
def test_a_model_of_another_kind_adds_nothing(change, message):
    union = union_of([depots(0)])
    with pytest.raises(InputError, match=message):
        union.add(replace(depots(1, 13), **change))
    assert union.reference.num_columns == len(union.structure.column_names) == 52

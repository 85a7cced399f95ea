"""Names that only count: whether they are stable, and pairing columns where they are not."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bipc.cases import load_case
from bipc.errors import InputError
from bipc.formats.read import read
from bipc.history.matching.anonymous import anonymous
from bipc.history.matching.fingerprint import Fingerprint
from bipc.history.matching.naming import Naming
from bipc.mip.instance import Instance
from bipc.storage import load_record, save_record
from tests.models import depots, model, random_mip

DATA = Path(os.environ.get("BIPC_DATA", "absent"))


def hidden(day, seed=None, absent=0.0):
    """The day under counting names, shuffled if there is a seed, and what each column was called before."""
    rng, orders = np.random.default_rng(seed), np.flatnonzero((day.row_lower == 1) & (day.row_upper == 1))
    gone = orders[rng.random(len(orders)) < absent]
    rows = np.setdiff1d(np.arange(day.num_rows), gone)
    columns = np.setdiff1d(np.arange(day.num_columns), day.matrix[gone].indices)
    if seed is not None:
        rows, columns = rng.permutation(rows), rng.permutation(columns)
    return Instance(
        matrix=day.matrix[rows][:, columns].sorted_indices(),
        **{part: getattr(day, part)[columns] for part in ("cost", "lower", "upper", "integer")},
        **{part: getattr(day, part)[rows] for part in ("row_lower", "row_upper")},
        column_names=tuple(f"x{at}" for at in range(len(columns))),
        row_names=tuple(f"c{at}" for at in range(len(rows))),
    ), [day.column_names[at] for at in columns]


def recovered(days, seed=0, absent=0.0):
    """The shares of columns paired rightly and wrongly between the last two days, which learning does not see."""
    series = [hidden(day, [seed, k], absent) for k, day in enumerate(days)]
    naming = Naming.learn([day for day, _ in series[:-2]])
    keys = [naming.keys(day) for day, _ in series[-2:]]
    assert all(len(set(day.columns)) == len(day.columns) and len(set(day.rows)) == len(day.rows) for day in keys)
    one, other = (dict(zip(names, day.columns, strict=True)) for (_, names), day in zip(series[-2:], keys, strict=True))
    shared = one.keys() & other.keys()
    same = [one[name] == other[name] for name in shared if "?" not in one[name] + other[name]]
    return sum(same) / len(shared), (len(same) - sum(same)) / len(shared)


def knapsacks(seed, rows, density=1.0):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 100, (rows, 80)) * (rng.random((rows, 80)) < density)
    day = model(-rng.integers(1, 100, 80), weights, [-np.inf] * rows, weights.sum(axis=1) / 2)
    return hidden(day)[0]


def test_counting_names_are_told_from_real_ones():
    assert anonymous(hidden(depots(0))[0])
    assert not anonymous(depots(0))


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_customers_and_depots_are_recovered(seed):
    assert recovered([depots(10 * seed + k, 30, 5) for k in range(6)], seed) == (1, 0)


@pytest.mark.parametrize("case", ["mmcnp", "uc"])
def test_shuffled_cases_are_recovered(case):
    assert recovered([load_case(case).instance(k) for k in range(4)])[0] > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_orders_may_come_and_go(seed):
    case = load_case("mmcnp")
    right, wrong = recovered([case.instance(k, seed) for k in range(6)], seed, absent=0.1)
    assert right > 0.9
    assert wrong < 0.05


def test_a_ring_is_paired_although_all_its_columns_look_alike():
    ring = np.eye(9) + np.roll(np.eye(9), 1, axis=1)
    days = [hidden(model(np.ones(9), ring, [1] * 9, [2] * 9), seed)[0] for seed in range(4)]
    naming = Naming.learn(days)
    entries = set()
    for day in days:
        keys = naming.keys(day)
        entries |= {(keys.rows[row], keys.columns[column]) for row, column in zip(*day.matrix.nonzero(), strict=True)}
    assert len(entries) == 18


@pytest.mark.parametrize("rows", [1, 5])
@pytest.mark.parametrize("first", [0, 8, 16])
def test_data_drawn_anew_is_no_shuffle(rows, first):
    assert Naming.learn([knapsacks(first + k, rows) for k in range(8)]).plain


@pytest.mark.parametrize("odd", [0, 3])
def test_one_odd_day_changes_no_verdict(odd):
    stable = [hidden(depots(k), k if k == odd else None)[0] for k in range(8)]
    assert Naming.learn(stable).plain
    moving = [knapsacks(0, 3) if k == odd else hidden(depots(k), k)[0] for k in range(8)]
    naming = Naming.learn(moving)
    assert [naming.keys(day).identity for day in moving] == [k != odd for k in range(8)]


def test_unrelated_patterns_have_no_identity_and_few_keys():
    days = [knapsacks(k, 40, density=0.1) for k in range(8)]
    naming = Naming.from_record(Naming.learn(days).record())
    keys = [naming.keys(day) for day in days]
    assert "cannot be matched" in naming.describe()
    assert not any(day.identity for day in keys)
    assert {key[0] for day in keys for key in day.columns + day.rows} == {"?"}
    assert len({key for day in keys for key in day.columns}) < 3 * 80


def test_an_anchor_is_stored_whole(tmp_path):
    days = [hidden(depots(k), k, absent=0.1)[0] for k in range(5)]
    naming = Naming.learn(days)
    save_record(tmp_path / "naming", naming.record(), "naming")
    record = load_record(tmp_path / "naming", "naming")
    assert Naming.from_record(record).keys(days[0]) == naming.keys(days[0])
    assert "structure and data" in naming.describe()
    record.arrays["anchor.entry_columns"] = record.arrays["anchor.entry_columns"] + 1000
    with pytest.raises(InputError, match="damaged"):
        Naming.from_record(record)


def test_a_fingerprint_notices_a_shuffle_but_not_new_prices():
    days = [hidden(depots(k, 30))[0] for k in range(12)]
    fingerprint = Fingerprint.from_arrays(Fingerprint.of(days[:8]).arrays())
    for day in days[8:]:
        # Customers in another order leave the pattern as it is.
        order = np.r_[np.arange(120).reshape(30, 4)[::-1].ravel(), 120:124]
        matrix = day.matrix[np.r_[29:-1:-1, 30:34]][:, order].sorted_indices()
        assert fingerprint.contradicted(replace(day, cost=day.cost[order], matrix=matrix))
        assert fingerprint.contradicted(hidden(day, 0)[0])
        assert not fingerprint.contradicted(day)
        assert not fingerprint.contradicted(replace(day, cost=3 * day.cost))


def test_real_names_have_an_empty_fingerprint():
    assert not Fingerprint.from_arrays(Fingerprint.of([depots(0)]).arrays()).contradicted(hidden(depots(0), 0)[0])
    with pytest.raises(InputError, match="damaged"):
        Fingerprint.from_arrays({})


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the public data")
@pytest.mark.parametrize("series", ["bnd_s1", "obj_s1", "rhs_obj_s2", "rhs_s1", "rhs_s2"])
def test_public_series_keep_their_names(series):
    days = [read(path) for path in sorted((DATA / "series" / series).glob("*.mps.gz"))[:5]]
    assert Naming.learn(days).plain
    assert not Fingerprint.of(days[:4]).contradicted(days[4])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(15))
def test_any_model_gets_one_unique_key_for_each_column(seed):
    bare = [model([1, 2, 3], [], 0, 1), model([1, 2, 3], [0, 0, 0], 0, 1)]
    days = [hidden(day, k)[0] for k, day in enumerate([*[random_mip(seed)] * 4, random_mip(seed + 1), *bare])]
    for naming in (Naming.learn(days[:4]), Naming.learn(days[3:]), Naming.learn(days[:3:-1])):
        for day in days:
            keys = naming.keys(day)
            assert (len(set(keys.columns)), len(set(keys.rows))) == (day.num_columns, day.num_rows)
    assert not any(Fingerprint.of([day]).contradicted(day) for day in days)

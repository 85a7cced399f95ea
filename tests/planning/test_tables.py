import csv
import re

import numpy as np
import pytest

import bipc
from bipc.formats.sol import read_plan
from tests.models import model


def holding(names, integer=True):
    count = len(names)
    instance = model(np.ones(count), np.ones(count), 0, 1e9, -9, 99, integer, column_names=tuple(names))
    values = np.where(instance.integer, np.arange(count) - 1.0, np.arange(count) / 3)
    return bipc.Result(bipc.Status.FEASIBLE, instance.objective(values), None, 0.0, (), "highs", instance, values)


@pytest.mark.parametrize(
    "spelling", ["work[{},{}]", "work({}_{})", "work_{}_{}", "work_('{}',_{})", "work[{}][{}]", "work['{}', {}]#7"]
)
@pytest.mark.parametrize("nurses", [("ann", "bob"), ("Ann", "bob"), (4, 10)])
def test_a_frame_has_a_column_for_each_index(spelling, nurses):
    pairs = [(nurse, day) for nurse in nurses for day in (1, 2)]
    names = [spelling.format(*pair) for pair in pairs]
    frame = holding([*names, "workload_1", "short[1]"]).frame("work")
    assert list(frame.index) == names and list(frame.columns) == ["index_1", "index_2", "value"]
    assert frame.values.tolist() == [[*pair, at - 1] for at, pair in enumerate(pairs)]


def test_a_frame_keeps_every_index_as_written_and_families_apart():
    result = holding(["on[New_York,007,-1,'a,b',5]", "on_time[1]", "total"], [True, False, False])
    assert result.frame("on").values.tolist() == [["New_York", "007", -1, "a,b", 5, -1]]
    assert result.frame("on_time").values.tolist() == [[1, 1 / 3]]
    assert result.frame("total").values.tolist() == [[2 / 3]]
    with pytest.raises(bipc.InputError, match=r"no family 'off'\. It has on, on_time, total"):
        result.frame("off")


NAMES = [
    "=1+1",
    "+a",
    "-b",
    "@c",
    "x[=2+2,-3]",
    "x[a;=b,1]",
    'say "hi"',
    "#1",
    "007",
    "MAR1",
    "x[Zoë,1]",
    "a,5",
    "name",
]


def test_a_table_is_read_back_and_its_names_stay_text(tmp_path):
    result, path = holding(NAMES, np.arange(len(NAMES)) % 2 == 0), tmp_path / "plan.csv"
    for _ in range(2):
        result.write(path)
    assert read_plan(path, result.instance).tolist() == result.vector.tolist()
    with path.open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    assert headings == ["name", "family", "index_1", "index_2", "value"]
    assert [row[0].strip() for row in rows] == NAMES
    assert [cell for row in rows for cell in row[:-1] if re.match("[-=+@]", cell)] == ["-3"]
    assert [row[0][0] for row in rows[8:10]] == ["\u00a0"] * 2


def test_a_table_of_someone_elses_is_not_replaced(tmp_path):
    (path := tmp_path / "staff.csv").write_text("name,value\nann,3\n")
    with pytest.raises(bipc.InputError, match="not a plan that bipc wrote"):
        holding(["x"]).write(path)
    assert path.read_text() == "name,value\nann,3\n"

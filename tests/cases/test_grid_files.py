import json
import re
import shutil

import numpy as np
import pytest

from bipc.cases.grid_history import read_history
from bipc.errors import InputError
from tests.cases import grids


@pytest.fixture
def folder(tmp_path):
    return grids.write_grid(tmp_path)


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", ";").replace(".", ","), "cp1252"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "Forecasts,,,,\n\n" + text.upper() + ",,,,\n", "utf-8"),
        (reversed_rows, "utf-8"),
    ],
)
def test_files_read_the_same_as_spreadsheets_save_them(folder, change, encoding):
    clean = read_history(folder)
    for path in folder.glob("year/*"):
        path.write_bytes(change(path.read_text()).encode(encoding))
    (folder / "days" / "first.json").write_text(json.dumps(grids.day(), sort_keys=True), encoding)
    (folder / "days" / "._first.json").write_bytes(b"\0\5")
    saved = read_history(folder)
    assert (saved.grid, saved.first_day) == (clean.grid, grids.FIRST_DAY)
    assert all(map(np.array_equal, vars(saved.forecast).values(), vars(clean.forecast).values()))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("wind", r"2024,2,28,3,.*\n", "", "wind.csv has no row for period 3 of 2024-02-28"),
        ("wind", r"2024,3,1,24,.*\n", "", "wind.csv has no row for period 24 of 2024-03-01"),
        ("wind", r"2024,2,27,1,.*\n", "", "wind.csv has no row for period 1 of 2024-02-27"),
        ("wind", r"2024,3,1,.*\n", "", "wind.csv runs from .* to period 24 of 2024-02-29, but .* of 2024-03-01"),
        ("wind", "2024,2,27,2,", "2024,2,27,1,", "line 3: period 1 of 2024-02-27 is also on line 2"),
        ("wind", "2024,2,27,2,", "2024,2,30,2,", "line 3: there is no day 30 in month 2 of 2024"),
        ("wind", "2024,2,27,2,", "2024,2,27,25,", "line 3: Period is '25'"),
        ("wind", "27,2,7.5", "27,2,-7.5", "line 3: hill is '-7.5'"),
        ("wind", "27,2,7.5", "27,2,", "line 3: hill is empty"),
        ("wind", "hill", "dale", "has a column for hill of first.json"),
        ("pv", "field", "hill", "pv.csv and DAY_AHEAD_wind.csv both have a column hill"),
        ("regional_Load", "Period,1,2,3", "Period,1,2,4", "the header lacks 3"),
        ("regional_Load", r"2024,(2,2[89]|3,1),.*\n", "", "has 24 hours, and one instance needs 30"),
    ],
)
def test_a_damaged_table_is_explained(folder, file, old, new, message):
    path = folder / "year" / f"DAY_AHEAD_{file}.csv"
    path.write_text(re.sub(old, new, path.read_text()))
    with pytest.raises(InputError, match=message):
        read_history(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"reserves"', '"spare"', "the file has no reserves"),
        ('"time_periods": 30', '"time_periods": 31', "demand has 30 values, but time_periods is 31"),
        ('"ramp_up_limit": 9', '"ramp_up_limit": NaN', "thermal_generators.steam.ramp_up_limit is nan"),
        ('"ramp_up_limit": 9', '"ramp_up_limit": "9"', "ramp_up_limit is '9', not a number"),
        ('"time_up_minimum": 6', '"time_up_minimum": 0', "time_up_minimum is 0, not a whole number from 1"),
        ('"mw": 45', '"mw": 75', "steam.piecewise_production must rise"),
        ('"lag": 5', '"lag": 2', "gas.startup must be in rising order"),
        ('"power_output_t0": 55', '"power_output_t0": 75', "steam.power_output_t0 is outside"),
        ('"steam"', '"old steam"', "has a unit 'old steam'"),
        ("}}}", "", "first.json is not valid JSON"),
    ],
)
def test_a_damaged_day_is_explained(folder, old, new, message):
    path = folder / "days" / "first.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_history(folder)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("", "is not a folder"),
        ("days", r"has no days/\*.json"),
        ("year", "has no folder year"),
        ("year/DAY_AHEAD_hydro.csv", "DAY_AHEAD_hydro.csv does not exist"),
    ],
)
def test_missing_data_is_named(folder, part, message):
    path = folder / part
    path.unlink() if path.is_file() else shutil.rmtree(path)
    with pytest.raises(InputError, match=message):
        read_history(folder)

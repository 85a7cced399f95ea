"""The tables in the README and the benchmarks page are those that the stored results give."""

import json
import re
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean, mean

import pytest

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results"


def tables_in(text):
    return re.findall(r"(?m)(?:^\|.*\n)+", text)


@pytest.fixture(scope="module")
def printed():
    command = [sys.executable, "-X", "utf8", ROOT / "benchmarks" / "tables.py", RESULTS]
    return tables_in(subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout)


@pytest.mark.parametrize(
    ("page", "start"),
    [
        ("README.md", "| opponent |"),
        ("docs/benchmarks.md", "| opponent |"),
        ("docs/benchmarks.md", "| problem |"),
        ("docs/benchmarks.md", "| shifted: cases, highs |"),
        ("docs/benchmarks.md", "| ratio: cases, highs |"),
        ("docs/benchmarks.md", "| PG | `mmcnp` |"),
    ],
)
def test_a_published_table_is_the_printed_one(printed, page, start):
    (table,) = [table for table in printed if table.startswith(start)]
    assert table in tables_in((ROOT / page).read_text("utf-8"))


def test_the_headline_adds_a_tenth_of_a_second_to_each_mean(printed):
    cases = ("mmcnp", "slap", "course", "ocp", "ofp")
    stored = [json.loads((RESULTS / f"{case}-highs.json").read_text()) for case in cases]
    ratios = [(mean(one["pi mip"]) + 0.1) / (mean(one["pi bipc"]) + 0.1) for one in stored]
    row = re.search(r"\| plain HiGHS \| 5 case studies \| (\S+) \| (\S+) and (\S+) \|", printed[0])
    expected = geometric_mean(ratios), min(ratios), max(ratios)
    assert [float(cell) for cell in row.groups()] == pytest.approx(expected, rel=0.05)


@pytest.fixture(scope="module")
def quick():
    command = [sys.executable, "-X", "utf8", ROOT / "benchmarks" / "report.py", RESULTS / "quick"]
    return tables_in(subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout)


def rows_of(tables, start):
    (table,) = [table for table in tables if table.startswith(start)]
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
    return {row[0].partition(":")[0]: row[1:] for row in cells}


@pytest.mark.parametrize("start", ["| mean PI, s |", "| mean final gap, % |", "| shifted ratio |"])
def test_the_quick_benchmarks_tables_are_the_printed_ones(quick, start):
    page = tables_in((ROOT / "docs" / "benchmarks.md").read_text("utf-8"))

    # The intervals are drawn in the order of the problems.
    def figures(tables):
        return {name: [cell.split()[0] for cell in row] for name, row in rows_of(tables, start).items()}

    assert figures(page) == figures(quick)


def test_the_readme_repeats_the_quick_benchmarks_ratios(quick):
    readme = rows_of(tables_in((ROOT / "README.md").read_text("utf-8")), "| problem |")
    printed = {name: [cell.split()[0] for cell in row[:3]] for name, row in rows_of(quick, "| shifted ratio |").items()}
    assert {name: row[-3:] for name, row in readme.items()} == printed

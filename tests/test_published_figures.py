"""A table on the results page that has the title of a generated one is what the tracked results give."""

import re
from pathlib import Path

import pytest

from benchmarks import report, results

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def title(table):
    return table.split("|")[1]


def test_the_page_has_its_tables_just_as_they_are_printed():
    if not (printed := {title(one): one for one in report.tables(results.FOLDER)}):
        pytest.skip("No results are stored.")
    shown = [one for one in re.findall(r"(?m)(?:^\|.*\n)+", PAGE.read_text("utf-8")) if title(one) in printed]
    assert shown, "The page has none of the tables of `python -m benchmarks report`."
    assert shown == [printed[title(one)] for one in shown]

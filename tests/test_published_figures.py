"""The manual's comparison with PROPEL and ID-PaS+ is the table that the stored results give."""

import json
import re
from pathlib import Path
from statistics import geometric_mean, mean

import pytest

from benchmarks import report

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results" / "full"
PAGE = (ROOT / "docs" / "benchmarks.md").read_text("utf-8")


def tables_in(text):
    return re.findall(r"(?m)^\| learned baselines \|.*\n(?:\|.*\n)+", text)


@pytest.fixture
def printed(capsys):
    report.main([str(RESULTS)])
    (table,) = tables_in(capsys.readouterr().out)
    return table


def test_the_page_has_the_table_just_as_it_is_printed(printed):
    assert tables_in(PAGE) == [printed]


def shifted_ratio(stored, opponent):
    """From the traces, and without the library."""
    runs, sense = stored["runs"] + stored["threaded"], -1 if stored["runs"][0]["maximize"] else 1

    def integral(run):
        plans = [value for other in runs if other["instance"] == run["instance"] for _, value in other["trace"]]
        plans.append(stored["known"][run["instance"]]["objective"])
        best = min((value for value in plans if value is not None), key=lambda value: sense * value)
        timely = [(seconds, value) for seconds, value in run["trace"] if seconds <= run["time_limit"]]
        ends = [seconds for seconds, _ in timely] + [run["time_limit"]]
        gaps = [min(1, abs(value - best) / max(abs(value), 1e-9)) for _, value in timely]
        return ends[0] + sum(gap * (ends[at + 1] - ends[at]) for at, gap in enumerate(gaps))

    theirs, ours = (mean(integral(run) for run in stored["runs"] if run["method"] == one) for one in (opponent, "bipc"))
    return (theirs + 0.1) / (ours + 0.1)


def test_the_mean_ratios_add_a_tenth_of_a_second_to_each_mean_integral(printed):
    stored = [json.loads(file.read_text("utf-8")) for file in RESULTS.glob("*.json")]
    hard = [one for one in stored if one["problem"]["group"] == "hard"]
    expected = [geometric_mean(shifted_ratio(one, opponent) for one in hard) for opponent in report.LEARNED]
    row = re.search(r"\*\*hard\*\*, geometric mean \| (\S+) [^|]*\| (\S+) ", printed)
    assert [float(cell) for cell in row.groups()] == pytest.approx(expected, rel=0.025)

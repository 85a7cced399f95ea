"""A whole evaluation: its tables against a race worked out on paper, and the files it writes."""

import io
import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from bipc.errors import InputError
from bipc.evaluation import results as results_module
from bipc.evaluation.display import CAPTIONS, cell
from bipc.evaluation.folder import require_own_folder
from bipc.evaluation.methods import DESCRIPTIONS
from bipc.evaluation.results import Evaluation
from bipc.racing.runs import Known, Run

# The best plans are 100 (a, minimised) and 200 (b, maximised), and the limit is 10 s.
#             a: PG   PI                         b: PG   PI
#   mip       20%     2 + 4 * 0.5 + 4 * 0.2 = 4.8   0    4
#   bipc      0       1 + 1 * 0.2           = 1.2   0    0.5 + 2 * 0.25 = 1
#   propel    100%    10                            25%  2 + 8 * 0.25   = 4
RUNS = [
    Run("a", "bipc", False, 10, ((1, 125), (2, 100)), (("completion", 1, 125), ("correction", 3, 100))),
    Run("b", "bipc", True, 10, ((0.5, 160), (2.5, 200)), (("completion", 0.1, None), ("correction", 1, 160))),
    Run("a", "mip", False, 10, ((2, 200), (6, 125)), bound=80),
    Run("b", "mip", True, 10, ((4, 200),)),
    Run("a", "propel", False, 10, (), status="error", error="The solver died."),
    Run("b", "propel", True, 10, ((2, 160), (10.5, 200))),
]
FIRST_HEADING = (
    "instance,method,objective,best_known,pg,pi,time_limit,best_bound,pg_bound,pi_bound,first_plan_seconds,feasible,"
    "status,seconds,error"
)
FAMILY = {"family": "route", "size": 12, "seconds": 0.01, "gap": None, "status": "optimal", "selected": True}


def like(source, method):
    return [replace(run, method=method) for run in RUNS if run.method == source]


def rows(table, columns):
    return [pytest.approx(row, nan_ok=True) for row in table[columns.split()].to_numpy().tolist()]


def printed(evaluation, width=80):
    console = Console(file=io.StringIO(), width=width, color_system=None)
    evaluation.print(console)
    return console.file.getvalue()


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text.append(data)


@pytest.fixture(scope="module")
def race():
    return Evaluation.of(RUNS, {"a": Known(110, 90)}, offline={"bipc": 100, "propel": 50}, backdoor=[FAMILY])


def test_results(race):
    assert rows(race.results, "instance method objective best_known pg pi first_plan_seconds feasible") == [
        ["a", "mip", 125, 100, 20, 4.8, 2, True],
        ["a", "propel", math.nan, 100, 100, 10, math.nan, False],
        ["a", "bipc", 100, 100, 0, 1.2, 1, True],
        ["b", "mip", 200, 200, 0, 4, 4, True],
        ["b", "propel", 160, 200, 25, 4, 2, True],
        ["b", "bipc", 200, 200, 0, 1, 0.5, True],
    ]
    assert rows(race.traces.query("method == 'propel'"), "instance seconds objective") == [["b", 2, 160]]


def test_a_run_with_no_plan_stays_in_the_averages(race):
    root = math.sqrt(2)
    assert rows(race.tables["performance"], "method pg_mean pg_std pg_wins pg_ties pi_mean pi_wins pi_ties") == [
        ["mip", 10, 20 / root, 0, 1, 4.4, 0, 0],
        ["propel", 62.5, 75 / root, 0, 0, 7, 0, 0],
        ["bipc", 0, 0, 1, 1, 1.1, 2, 0],
    ]
    assert rows(race.tables["plans"], "feasible_rate errors first_plan_mean") == [[1, 0, 3], [0.5, 1, 6], [1, 0, 0.75]]
    assert rows(race.tables["failures"], "instance method error") == [["a", "propel", "The solver died."]]


def test_the_bound_tables_use_the_instances_that_have_a_bound(race):
    assert rows(race.tables["performance_bound"], "method instances pg_mean pi_mean") == [
        ["mip", 1, 28, 2 + 4 * 0.55 + 4 * 0.28],
        ["propel", 1, 100, 10],
        ["bipc", 1, 10, 1 + 0.28 + 8 * 0.1],
    ]


def test_bipc_against_each_opponent(race):
    best_known = "reference == 'best known'"
    assert rows(race.tables["ratios"].query(best_known), "method opponent pi_ratio low high") == [
        ["bipc", "mip", 4, 4, 4],
        ["bipc", "propel", 7 / 1.1, 4, 10 / 1.2],
    ]
    assert rows(race.tables["wilcoxon"].query(best_known), "opponent pg_better pg_tied pg_worse pg_p pi_p") == [
        ["mip", 1, 1, 0, 1, 0.5],
        ["propel", 2, 0, 0, 0.5, 0.5],
    ]


def test_the_headline_tables(race):
    columns = "method no_plan final_gap best_known_gap with_bound within_1pct within_1pct_seconds"
    assert rows(race.tables["outcomes"], columns) == [
        ["mip", 0, 10, 10, 1, 1, math.nan],
        ["propel", 1, 62.5, 10, 1, 0, math.nan],
        ["bipc", 0, 0, 10, 1, 2, 2.25],
    ]
    assert rows(race.tables["shifted_ratios"], "opponent opponent_no_plan shifted_ratio median_ratio") == [
        ["mip", 0, 4.5 / 1.2, (4.9 / 1.3 + 4.1 / 1.1) / 2],
        ["propel", 1, 7.1 / 1.2, (10.1 / 1.3 + 4.1 / 1.1) / 2],
    ]
    text = printed(race)
    assert re.search(r"mip .* 3\.75 +3\.75", text)
    assert "propel: no plan on 1 of 2 instances." in text
    assert "to the best bound: 10.0%, on 1 of 2 instances." in text
    assert "set-up" not in text.lower()


def test_no_plan_stands_in_place_of_a_ratio_and_starts_are_counted(tmp_path):
    runs = [replace(run, setup_seconds=2) for run in like("bipc", "bipc")]
    runs += [replace(run, trace=()) for run in like("mip", "mip")]
    runs += [replace(run, start_accepted=run.instance == "a") for run in like("mip", "reuse")]
    evaluation = Evaluation.of(runs, {})
    evaluation.write(tmp_path)
    text, page = printed(evaluation), Page(tmp_path / "report.html").text
    assert re.search(r"mip .* no plan +no plan", text)
    assert re.search(r"bipc +2/2 +0\.750 +2\.75 +2/2 +2\.25 +4\.25", text)
    for remark in ("mip: no plan on 2 of 2 instances.", "reuse: start accepted on 1 of 2 instances."):
        assert remark in text
        assert remark in page
    assert [line for line in page if "over bipc" in line] == ["Shifted ratio, reuse over bipc"]
    assert "shifted_ratio" not in evaluation.metrics()["bipc"]
    stored = pd.read_csv(tmp_path / "results.csv", dtype=str, keep_default_na=False)
    assert stored["start_accepted"].tolist() == ["", "", "True", "", "", "False"]
    assert stored["setup_seconds"].tolist() == ["", "2.0", ""] * 2
    assert "\nbipc,mip,2,2,0,,,,\n" in (tmp_path / "tables/shifted_ratios.csv").read_text()


def test_the_method_that_ran_first_does_not_pay_for_the_solvers_start_alone():
    runs = [replace(run, setup_seconds=3 if run is RUNS[2] else 0) for run in RUNS if run.method != "propel"]
    table = Evaluation.of(runs, {}).tables["outcomes"]
    assert rows(table, "method first_plan_seconds first_plan_with_setup") == [["mip", 3, 6], ["bipc", 0.75, 3.75]]


def test_a_folder_of_the_first_release_is_still_ours(race, tmp_path):
    (tmp_path / "results.csv").write_text(FIRST_HEADING + "\n")
    require_own_folder(tmp_path)
    race.write(tmp_path)
    assert (tmp_path / "results.csv").read_text().startswith(FIRST_HEADING + ",")


def test_the_oracle_takes_no_wins():
    oracle = [Run("a", "oracle", False, 10, ((0.1, 100),)), Run("b", "oracle", True, 10, ((0.1, 200),))]
    table = Evaluation.of(RUNS + oracle, {}).tables["performance"].set_index("method")
    assert table.loc["bipc", "pi_wins"] == 2
    assert pd.isna(table.loc["oracle", "pi_wins"])


def test_stages_carry_the_last_incumbent_forward(race):
    table = race.tables["stages"].query("subset == 'all'")
    assert rows(table, "method completion correction_1 correction_4 final mip") == [["bipc", 60, 12.5, 12.5, 0, 10]]


def test_stages_count_no_late_plan_and_single_out_what_needs_correction():
    late = Run("a", "bipc", False, 10, ((1, 200), (9, 125), (11, 100)), (("completion", 1, 200), ("c", 11, 100)))
    done = Run("b", "bipc", False, 10, ((1, 7),), (("completion", 1, 7), *[("c", 2, 7)] * 300))
    assert rows(Evaluation.of([late, done], {}).tables["stages"], "subset instances completion correction_1") == [
        ["all", 2, 25, 10],
        ["to correct", 1, 50, 20],
    ]


def test_features():
    table = Evaluation.of(RUNS + like("mip", "bipc-f1"), {}).tables["features"]
    assert rows(table, "features pg_mean pi_mean pi_p") == [["F1", 10, 4.4, math.nan], ["F2", 0, 1.1, 0.5]]


def test_payback(race):
    # bipc saves 6 - 1 and 4 - 2.5 seconds. propel matches neither plan in time, and loses its limit twice.
    columns = "method matched_rate saved_core_seconds payback_solves"
    assert rows(race.tables["payback"], columns) == [["propel", 0, -10, "never"], ["bipc", 1, 3.25, 31]]
    table = Evaluation.of(RUNS + like("mip", "warm-start"), {}, offline={"bipc": 100}, threads=4).tables["payback"]
    assert rows(table, columns)[1:] == [["bipc", 1, 13, 8], ["warm-start", 1, 0, "never"]]


def test_payback_where_the_plain_solver_has_no_plan():
    runs = [Run(name, "mip", False, 10, ()) for name in "ab"]
    runs += [Run("a", "bipc", False, 10, ((2, 5),)), Run("b", "bipc", False, 10, ())]
    assert rows(Evaluation.of(runs, {}).tables["payback"], "saved_core_seconds payback_solves") == [[4, None]]


def test_the_curve_runs_from_no_plan_to_pg_and_its_area_is_pi(race):
    for method, curve in race.curve.groupby("method"):
        seconds, gaps, scores = curve["seconds"].to_numpy(), curve["gap"].to_numpy(), race.metrics()[method]
        assert np.allclose(seconds[1:] / seconds[:-1], seconds[1] / seconds[0])
        assert (gaps[0], seconds[-1], gaps[-1]) == pytest.approx((100, 10, scores["pg"]))
        assert seconds[0] + np.trapezoid(gaps / 100, seconds) == pytest.approx(scores["pi"], rel=0.03)


def test_metrics(race):
    expected = {"pg": 0, "pi": 1.1, "pg_bound": 10, "pi_bound": 2.08, "pg_std": 0, "pi_std": 0.2 / math.sqrt(2)}
    expected |= {"feasible_rate": 1, "first_plan_seconds": 0.75, "pi_ratio": 4}
    expected |= {"within_1pct_rate": 1, "shifted_ratio": 4.5 / 1.2}
    assert race.metrics()["bipc"] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_any_methods_on_any_instances(seed):
    random = np.random.default_rng(seed)
    methods, count = random.permutation([*DESCRIPTIONS, "mine"])[: 1 + seed % 6].tolist(), 1 + seed % 4
    runs = []
    for instance in range(count):
        for method in methods:
            plans = random.integers(0, 3)
            trace = zip(np.sort(random.integers(0, 4, plans)), -np.sort(random.choice(4, plans, False)), strict=True)
            runs.append(Run(str(instance), method, False, 2, tuple(trace), bound=-4 if random.random() < 0.2 else None))
    evaluation = Evaluation.of(runs, {}, offline={methods[0]: 5})

    metrics = evaluation.metrics()
    assert set(metrics) == set(methods)
    assert len({tuple(scores) for scores in metrics.values()}) == 1
    assert all(math.isfinite(value) for scores in metrics.values() for value in scores.values())
    assert evaluation.tables["performance"]["pi_wins"].sum() <= count
    assert all(method in printed(evaluation) for method in methods)
    backwards = Evaluation.of(reversed(runs), {}, offline={methods[0]: 5})
    assert all(table.equals(backwards.tables[name]) for name, table in evaluation.tables.items())


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([], "no runs"),
        (RUNS + RUNS[:1], "bipc has 2 runs on a"),
        (RUNS[1:], "bipc has no run on a"),
        ([replace(RUNS[0], time_limit=20), *RUNS[1:]], "different time limits on a"),
    ],
)
def test_runs_that_cannot_be_compared_are_refused(runs, message):
    with pytest.raises(InputError, match=message):
        Evaluation.of(runs, {})


def test_all_methods_fit_80_columns():
    evaluation = Evaluation.of([run for method in DESCRIPTIONS for run in like("propel", method)], {})
    assert max(map(len, printed(evaluation, width=200).splitlines())) <= 80


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("pg_mean", 0.03456, "0.0346"),
        ("pg_mean", 9.999, "10.0"),
        ("pg_mean", 1e-12, "0"),
        ("offline_core_seconds", 123456.7, "123,457"),
        ("feasible_rate", 0.9999, "99.9%"),
        ("pi_p", 1e-9, "< 0.001"),
    ],
)
def test_rounding(column, value, shown):
    assert cell(column, value) == shown


def test_write_replaces_its_own_files_and_no_others(race, tmp_path):
    Evaluation.of([*RUNS, *like("mip", "bipc-f1")], {}).write(tmp_path)
    assert (tmp_path / "tables/features.csv").exists()
    for name in ("notes.txt", "tables/mine.csv"):
        (tmp_path / name).write_text("old")
    race.write(tmp_path)
    files = {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*.*")}
    own = {"results.csv", "traces.csv", "gap_over_time.csv", "gap_over_time.png", "report.html"}
    own |= {
        f"tables/{name}.csv" for name in CAPTIONS if name not in ("features", "network", "candidates", "learning_curve")
    }
    assert set(files) == own | {"notes.txt", "tables/mine.csv"}
    assert files["notes.txt"] == files["tables/mine.csv"] == b"old"
    assert files["results.csv"].startswith(b"instance,method,objective,best_known,pg,pi,time_limit,")
    assert pd.read_csv(tmp_path / "results.csv")["pi"].tolist() == pytest.approx([4.8, 10, 1.2, 4, 4, 1])
    assert files["gap_over_time.png"].startswith(b"\x89PNG")

    page = Page(tmp_path / "report.html")
    assert {"svg", "table"} <= page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert {"62.5", "never", "route", *(CAPTIONS[name].title for name in race.tables)} <= set(page.text)

    race.write(tmp_path)
    assert all((tmp_path / name).read_bytes() == content for name, content in files.items())


def test_a_failed_write_keeps_the_earlier_evaluation(race, tmp_path, monkeypatch):
    def fill_the_disk(frame, path, write=results_module.write_csv):
        if "payback" in path.name:
            raise OSError("No space left on device")
        write(frame, path)

    Evaluation.of(RUNS[:2], {}).write(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=r"results\.csv is a file"):
        race.write(tmp_path / "results.csv")
    monkeypatch.setattr(results_module, "write_csv", fill_the_disk)
    with pytest.raises(OSError, match=r"tables/payback\.csv cannot be written: No space"):
        race.write(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    "name", ["results.csv", "report.html", "gap_over_time.png", *(f"tables/{name}.csv" for name in CAPTIONS)]
)
def test_write_refuses_to_replace_or_remove_a_file_of_the_users(race, tmp_path, name):
    (tmp_path / "tables").mkdir()
    (tmp_path / name).write_bytes(b"\x89PNG mine")
    with pytest.raises(InputError, match=f"{name} was not written by a bipc evaluation"):
        race.write(tmp_path)
    assert [path.read_bytes() for path in tmp_path.rglob("*.*")] == [b"\x89PNG mine"]


def test_one_run_with_no_plan_still_gets_a_report(tmp_path):
    Evaluation.of([Run("a", "mip", False, 1, ())], {}).write(tmp_path)
    assert (tmp_path / "traces.csv").read_text() == "instance,method,seconds,objective\n"
    assert CAPTIONS["failures"].title in Page(tmp_path / "report.html").text


@pytest.mark.filterwarnings("error")
def test_names_stay_text(tmp_path):
    name, method = "=<script>alert(1)</script>\x1b[2J\udce9", "_[/x]<i>$\\no$週"
    shown = "=<script>alert(1)</script>\\x1b[2J\\udce9"
    runs = [Run(name, who, False, 1, ((0.5, -1),), status=name, error=name) for who in ("mip", method)]
    evaluation = Evaluation.of(runs, {}, backdoor=[FAMILY | {"family": name}], about={"case": name, name: "{{ 1 }}"})
    evaluation.write(tmp_path)

    page = Page(tmp_path / "report.html")
    assert not {"script", "i"} & page.tags
    assert {shown, method, "{{ 1 }}"} <= set(page.text)
    assert pd.read_csv(tmp_path / "results.csv").loc[0, ["instance", "objective"]].tolist() == ["'" + shown, -1]
    assert pd.read_csv(tmp_path / "tables/backdoor.csv").loc[0, "family"] == "'" + shown
    assert method in printed(evaluation)

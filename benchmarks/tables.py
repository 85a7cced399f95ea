"""The Markdown tables of docs/benchmarks.md, from the reports of finished projects."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from problems import GROUP_OF

from bipc.evaluation.methods import OURS, PLAIN, in_order

PI_MARGIN, PG_MARGIN = 1.1, 0.05
RESAMPLES = 2000


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """The first `labels` columns are text, and the others numbers."""
    print("|", " | ".join(header), "|")
    print("|---" * labels + "|--:" * (len(header) - labels) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|")
    print()


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"


def interval(value: float, low: float, high: float) -> str:
    return f"{figure(value)} ({figure(low)} to {figure(high)})"


@dataclass(frozen=True, eq=False)
class Measured:
    name: str
    solver: str
    schedule: str
    results: pd.DataFrame
    """With columns by measure and method, and a row per test instance."""
    ratios: pd.DataFrame
    offline_minutes: pd.Series

    @classmethod
    def read(cls, project: Path) -> "Measured":
        (name, solver), reports = project.name.rsplit("-", 1), project / "reports"
        results = pd.read_csv(reports / "results.csv")
        return cls(
            name,
            solver,
            json.loads((project / "metrics/select.json").read_text())["schedule"],
            results.pivot(index="instance", columns="method", values=["pg", "pi", "feasible"]).astype(float),
            pd.read_csv(reports / "tables/ratios.csv").query("reference == 'best known'").set_index("opponent"),
            pd.read_csv(reports / "tables/payback.csv").set_index("method").offline_core_seconds / 60,
        )

    def ratio(self, opponent: str) -> str:
        return interval(*self.ratios.loc[opponent, ["pi_ratio", "low", "high"]])

    def losses(self) -> str:
        """Which promises towards the plain solver were broken."""
        mean, feasible = self.results.mean(), self.results.feasible
        broken = {
            "PI": mean["pi", OURS] > PI_MARGIN * mean["pi", PLAIN],
            "PG": mean["pg", OURS] > mean["pg", PLAIN] + PG_MARGIN,
            "a plan": (feasible[PLAIN] > feasible[OURS]).any(),
        }
        return ", ".join(f"**{name}**" for name, lost in broken.items() if lost) or "no"


def mean_ratio(problems: Sequence[Measured], opponent: str) -> str:
    """The geometric mean. Its interval resamples the instances within each problem."""
    rng, found, drawn = np.random.default_rng(0), [], []
    for problem in problems:
        theirs, ours = (problem.results.pi[method].to_numpy() for method in (opponent, OURS))
        picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
        found.append(np.log(theirs.mean() / ours.mean()))
        drawn.append(np.log(theirs[picks].mean(axis=1) / ours[picks].mean(axis=1)))
    return interval(np.exp(np.mean(found)), *np.exp(np.quantile(np.mean(drawn, axis=0), [0.025, 0.975])))


def print_against_plain(problems: Sequence[Measured]) -> None:
    scored = [(kind, method) for kind in ("pg", "pi") for method in (PLAIN, OURS)]
    rows = [
        [
            *(f"`{one.name}`", one.solver, one.schedule, one.losses()),
            *(f"{one.results[column].mean():.3f}" for column in scored),
            *(one.ratio(PLAIN), figure(one.offline_minutes[OURS])),
        ]
        for one in problems
    ]
    scores = [f"{kind.upper()} `{method}`" for kind, method in scored]
    print_table(["problem", "solver", "schedule", "loses", *scores, "ratio", "offline"], rows, 4)


def print_group(title: str, problems: Sequence[Measured]) -> None:
    """The opponents that ran on all of these problems: their ratios, then their PG and offline cost."""
    opponents = in_order(set.intersection(*(set(one.ratios.index) for one in problems)))
    names = [f"`{one.name}`" for one in problems]
    rows = [[f"`{rival}`", *(one.ratio(rival) for one in problems), mean_ratio(problems, rival)] for rival in opponents]
    print_table([title, *names, "geometric mean"], rows)
    if rivals := [rival for rival in opponents if rival != PLAIN]:
        rows = [
            [
                f"`{rival}`",
                *(f"{one.results.pg[rival].mean():.3f}" for one in problems),
                figure(np.mean([one.offline_minutes.get(rival, 0) for one in problems])),
            ]
            for rival in rivals
        ]
        print_table(["PG", *names, "mean offline"], rows)


def print_tables(projects: Sequence[Path]) -> None:
    methods = {project: set(pd.read_csv(project / "reports/results.csv").method) for project in projects}
    problems = [Measured.read(project) for project in projects if {OURS, PLAIN} <= methods[project]]
    print_against_plain(problems)
    groups: dict[str, list[Measured]] = {}
    for one in problems:
        groups.setdefault(f"{GROUP_OF[one.name]}, {one.solver}", []).append(one)
    for title, group in groups.items():
        print_group(title, group)

"""A finished evaluation: its scores and tables, and the files that hold them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console

from bipc.atomic import atomic_file
from bipc.errors import require_number
from bipc.evaluation import comparisons
from bipc.evaluation.csvfile import write_csv
from bipc.evaluation.display import CAPTIONS
from bipc.evaluation.figure import gap_over_time, learning_curve
from bipc.evaluation.folder import require_no_loss
from bipc.evaluation.headlines import outcomes_table, shifted_ratios_table
from bipc.evaluation.methods import PLAIN, subject
from bipc.evaluation.network import candidates_table, learning_curve_table, network_table
from bipc.evaluation.payback import payback_table
from bipc.evaluation.phases import backdoor_table, stages_table
from bipc.evaluation.planner import SHIFT
from bipc.evaluation.report import render
from bipc.evaluation.scores import by_method, curve_frame, results_frame, traces_frame
from bipc.evaluation.statistics import ratio_of_means
from bipc.evaluation.terminal import summary
from bipc.evaluation.text import printable
from bipc.learning.choice import Choice
from bipc.learning.curve import Point
from bipc.racing.metrics import references
from bipc.racing.runs import Known, Run


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """Methods side by side on the same instances. Gaps are in percent, integrals in seconds."""

    results: pd.DataFrame
    """A row per instance and method."""
    traces: pd.DataFrame
    """A row per plan found within the limit."""
    curve: pd.DataFrame
    """Each method's mean gap on a log-spaced grid of times."""
    tables: dict[str, pd.DataFrame]
    """The tables that apply to these methods, by name."""
    about: dict[str, str]

    @classmethod
    def of(
        cls,
        runs: Iterable[Run],
        known: Mapping[str, Known],
        *,
        offline: Mapping[str, float] | None = None,
        backdoor: Sequence[Mapping[str, Any]] = (),
        network: Mapping[str, Any] | None = None,
        choice: Choice | None = None,
        points: Sequence[Point] = (),
        about: Mapping[str, str] | None = None,
        threads: int = 1,
    ) -> Evaluation:
        """Score the runs, of which every method needs exactly one on every instance.

        `offline` holds each method's core-seconds of labelling, training and tuning, and `threads` the cores of each
        run, which turn the seconds it saves into core-seconds. `backdoor` holds the rows of Phase I, and `about` the
        facts that head the report. `network` holds the settings and scores of the bundle's network, `choice` the
        candidates for it, and `points` the learning curve, whose plans count towards the best known.
        """
        require_number("threads", threads, least=1, whole=True)
        for method, cost in (offline or {}).items():
            require_number(f"The offline cost of {method}", cost)
        grouped = by_method(runs)
        groups = *grouped.values(), *(point.runs for point in points)
        best = references((run for group in groups for run in group), known)
        results = results_frame(grouped, best)
        tables = {
            "outcomes": outcomes_table(grouped, best),
            "shifted_ratios": shifted_ratios_table(grouped, best),
            "performance": comparisons.performance(results),
            "ratios": comparisons.ratios(results),
            "wilcoxon": comparisons.wilcoxon(results),
            "performance_bound": comparisons.performance(results, "_bound"),
            "plans": comparisons.plans(results),
            "stages": stages_table(grouped, best),
            "features": comparisons.features(results),
            "network": network_table(network or {}),
            "candidates": candidates_table(choice),
            "learning_curve": learning_curve_table(points, best),
            "backdoor": backdoor_table(backdoor),
            "payback": payback_table(grouped, offline or {}, threads),
            "failures": comparisons.failures(results),
        }
        return cls(
            results,
            traces_frame(grouped),
            curve_frame(grouped, best),
            {name: table for name, table in tables.items() if not table.empty},
            {printable(name): printable(str(value)) for name, value in (about or {}).items()},
        )

    def metrics(self) -> dict[str, dict[str, float]]:
        """Finite numbers under the same names for every method. A name that these runs leave undefined is left out."""
        groups = self.results.groupby("method", sort=False)
        plans = self.tables["plans"].set_index("method")
        frame = groups[["pg", "pi", "pg_bound", "pi_bound"]].mean()
        frame[["pg_std", "pi_std"]] = groups[["pg", "pi"]].std()
        frame[["feasible_rate", "first_plan_seconds"]] = plans[["feasible_rate", "first_plan_median"]]
        frame["within_1pct_rate"] = groups["within_1pct_seconds"].count() / groups.size()
        if PLAIN in frame.index:
            plain = groups.get_group(PLAIN)["pi"].to_numpy()
            frame["pi_ratio"] = [float(ratio_of_means(plain, group["pi"].to_numpy())) for _, group in groups]
            if frame.loc[PLAIN, "feasible_rate"] > 0:
                frame["shifted_ratio"] = (frame.loc[PLAIN, "pi"] + SHIFT) / (frame["pi"] + SHIFT)
        return frame.loc[:, np.isfinite(frame).all()].to_dict("index")

    def write(self, folder: Path | str) -> None:
        """Write the CSV files, the figure and the report. No file is replaced until all have been written, and none
        that an evaluation did not write."""
        folder = Path(folder)
        require_no_loss(folder)
        count = self.results["instance"].nunique()
        png, svg = gap_over_time(self.curve, count)
        about = self.about | {"instances": str(count), "time limit": self._time_limit}
        figures = {"gap_over_time": svg}
        if "learning_curve" in self.tables:
            figures["learning_curve"] = learning_curve(self.tables["learning_curve"])[1]
        page = render(self.tables, self.results, self._subject, about, figures)
        frames = {"results": self.results, "traces": self.traces, "gap_over_time": self.curve}
        frames |= {f"tables/{name}": table for name, table in self.tables.items()}

        with ExitStack() as stack:
            for name, frame in frames.items():
                write_csv(frame, stack.enter_context(atomic_file(folder / f"{name}.csv")))
            stack.enter_context(atomic_file(folder / "gap_over_time.png")).write_bytes(png)
            stack.enter_context(atomic_file(folder / "report.html")).write_bytes(page.encode())
        # A table of an earlier evaluation would pass for one of this.
        for name in CAPTIONS.keys() - self.tables.keys():
            (folder / "tables" / f"{name}.csv").unlink(missing_ok=True)

    def print(self, console: Console | None = None) -> None:
        """Show the headline tables, on standard output unless given a console."""
        (console or Console()).print(summary(self.tables, self._subject, self._time_limit))

    def __repr__(self) -> str:
        methods = ", ".join(self.results["method"].unique())
        return f"Evaluation(methods=[{methods}], instances={self.results['instance'].nunique()})"

    @property
    def _subject(self) -> str:
        return subject(list(self.results["method"].unique()))

    @property
    def _time_limit(self) -> str:
        least, most = self.results["time_limit"].agg(["min", "max"])
        return f"{most:g} s" if least == most else f"{least:g} to {most:g} s"

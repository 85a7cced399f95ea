"""Markdown tables, and the figures in them."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

NO_PLAN = "no plan"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> str:
    """The first `labels` columns are text, and the others numbers. Empty where there are no rows."""
    body = list(rows)
    lines = [header, ["---"] * labels + ["--:"] * (len(header) - labels), *body]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines) if body else ""


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"


def with_interval(value: float, low: float | None, high: float | None) -> str:
    if low is None or high is None or not low < high:
        return figure(value)
    return f"{figure(value)} ({figure(low)} to {figure(high)})"


def percent(values: list[float], summary: Callable[[list[float]], float] = fmean) -> str:
    """A run with no plan is infinite."""
    if missing := sum(map(math.isinf, values)):
        return NO_PLAN if missing == len(values) else f"{NO_PLAN} in {missing} of {len(values)}"
    value = summary(values)
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"

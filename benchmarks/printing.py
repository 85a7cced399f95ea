"""Markdown tables, and the figures in them."""

from collections.abc import Iterable, Sequence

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

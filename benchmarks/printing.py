"""Markdown tables, and the figures in them."""

from collections.abc import Iterable, Sequence

NO_PLAN = "no plan"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """The first `labels` columns are text, and the others numbers."""
    print("|", " | ".join(header), "|")
    print("|---" * labels + "|--:" * (len(header) - labels) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"

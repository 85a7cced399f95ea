"""Print the Markdown tables of the stored results of `full` and `experiment`."""

import argparse
from pathlib import Path

from benchmarks import experiment, experiment_tables, full, full_tables, results
from bipc.errors import InputError


def tables(folder: Path) -> list[str]:
    problems = results.load(folder / results.FULL, [one.name for one in full.PROBLEMS])
    cases = results.load(folder / results.EXPERIMENT, [f"{case}-hard" for case in experiment.CASES])
    return [one for one in (*full_tables.tables(problems), *experiment_tables.tables(cases)) if one]


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=results.FOLDER, help="benchmarks/results by default")
    folder = parser.parse_args(arguments).results
    if not (found := tables(folder)):
        raise InputError(f"{folder} holds no results. Run `python -m benchmarks full` or `experiment` first.")
    print("\n".join(found))

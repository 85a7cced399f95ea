"""What each operator earned while the instances of pipeline projects were labelled.

    python benchmarks/rewards.py RESULTS [PROJECT]...

Each project's operator statistics go from its bundle to a file in the folder RESULTS, and the table is of all files
there. Nothing is solved. A share is of the reward of all start heuristics, or of all neighbourhoods, in one project.
docs/method.md defines the rewards. They cover hundreds of rounds, but do not tell whether another operator would have
earned the same in its place: ablation.py asks that.
"""

import argparse
from dataclasses import asdict
from pathlib import Path

import pandas as pd
from printing import print_table

import bipc
from bipc.atomic import atomic_file
from bipc.correction.neighbourhoods import NEIGHBOURHOODS
from bipc.correction.starts import STARTS


def keep(project: Path, file: Path) -> None:
    stats = bipc.load(project / "models/bipc").history.operator_stats
    rows = pd.DataFrame([{"operator": name} | asdict(one) for name, one in stats.items()])
    with atomic_file(file) as scratch:
        rows[["operator", "rounds", "seconds", "reward"]].round(3).to_csv(scratch, index=False)


def without_scope(name: str) -> str:
    return name.partition(" (")[0]


def shares(files: list[Path], names: list[str]) -> pd.DataFrame:
    """By operator and project. A project in which none of these operators earned anything is left out."""
    earned = {
        file.stem: pd.read_csv(file, index_col="operator")["reward"].groupby(without_scope).sum() for file in files
    }
    table = pd.DataFrame(earned).reindex(list(dict.fromkeys(map(without_scope, names)))).fillna(0)
    return (table / table.sum()).dropna(axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("projects", type=Path, nargs="*")
    arguments = parser.parse_args()
    for project in arguments.projects:
        keep(project, arguments.results / f"{project.name}.csv")
    if not (files := sorted(arguments.results.glob("*.csv"))):
        parser.error(f"{arguments.results} holds no results. Name a project")
    for kind, operators in (("start heuristic", STARTS), ("neighbourhood", NEIGHBOURHOODS)):
        rows = [
            [name, f"`{row.idxmax()}`" if row.any() else "", f"{row.max():.0%}", f"{row.mean():.0%}"]
            for name, row in shares(files, [one.name for one in operators]).iterrows()
        ]
        print_table([kind, "earns most on", "its share there", "mean share"], rows, labels=2)


if __name__ == "__main__":
    main()

"""The scores of one problem and solver, as benchmarks/results keeps them for tables.py."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bipc.evaluation.methods import OURS, PLAIN, in_order

SIZES = {"mmcnp": "hard", "slap": "demo", "course": "demo", "ocp": "demo", "ofp": "demo"}
GROUPS = {
    "cases": tuple(SIZES),
    "routes": ("FC_3", "FC_4"),
    "series": ("bnd_s1", "obj_s1", "rhs_obj_s2", "rhs_s1", "rhs_s2"),
    "unrelated": ("cover", "assign", "locate"),
}
GROUP_OF = {name: group for group, names in GROUPS.items() for name in names}
PI_MARGIN, PG_MARGIN = 1.1, 0.05
MEASURES = ("pg", "pi", "feasible")


@dataclass(frozen=True, eq=False)
class Measured:
    name: str
    solver: str
    schedule: str
    results: pd.DataFrame
    """With columns by measure and method, and a row per test instance."""
    offline_minutes: dict[str, float]

    @classmethod
    def load(cls, file: Path) -> "Measured":
        stored = json.loads(file.read_text())
        columns = {(kind, method): stored[f"{kind} {method}"] for kind in MEASURES for method in stored["methods"]}
        name, solver = file.stem.rsplit("-", 1)
        return cls(name, solver, stored["schedule"], pd.DataFrame(columns), stored["offline minutes"])

    @property
    def title(self) -> str:
        return f"`{self.name}`"

    @property
    def methods(self) -> list[str]:
        return in_order(self.results.pi)

    def pi(self, method: str) -> np.ndarray:
        return self.results.pi[method].to_numpy()

    def losses(self) -> list[str]:
        """Which promises towards the plain solver were broken."""
        mean, feasible = self.results.mean(), self.results.feasible
        broken = {
            "PI": mean["pi", OURS] > PI_MARGIN * mean["pi", PLAIN],
            "PG": mean["pg", OURS] > mean["pg", PLAIN] + PG_MARGIN,
            "a plan": (feasible[PLAIN] > feasible[OURS]).any(),
        }
        return [name for name, lost in broken.items() if lost]


def load_all(folder: Path) -> list[Measured]:
    """In the order of the problems, with HiGHS first."""
    files = [file for name in GROUP_OF for file in sorted(folder.glob(f"{name}-*.json"), reverse=True)]
    return [Measured.load(file) for file in files]

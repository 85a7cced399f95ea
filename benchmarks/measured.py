"""What the tables need of one finished project, as a small file that outlives it."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from problems import GROUP_OF

from bipc.evaluation.methods import OURS, PLAIN, in_order
from bipc.tasks.keys import code_key

CODE = code_key("solvers", "correction", "learning", "baselines", "evaluation")
PI_MARGIN, PG_MARGIN = 1.1, 0.05
MEASURES = ("pg", "pi", "feasible")


@dataclass(frozen=True, eq=False)
class Measured:
    name: str
    solver: str
    code: str
    """The key of the code and the solvers that ran."""
    schedule: str
    results: pd.DataFrame
    """With columns by measure and method, and a row per test instance."""
    offline_minutes: dict[str, float]

    @classmethod
    def of_project(cls, project: Path, code: str) -> "Measured":
        (name, solver), reports = project.name.rsplit("-", 1), project / "reports"
        results = pd.read_csv(reports / "results.csv").pivot(index="instance", columns="method", values=list(MEASURES))
        offline = pd.read_csv(reports / "tables/payback.csv").set_index("method").offline_core_seconds / 60
        schedule = json.loads((project / "metrics/select.json").read_text())["schedule"]
        return cls(name, solver, code, schedule, results.astype(float), offline.round(2).to_dict())

    @classmethod
    def load(cls, file: Path) -> "Measured":
        stored = json.loads(file.read_text())
        columns = {(kind, method): stored[f"{kind} {method}"] for kind in MEASURES for method in stored["methods"]}
        name, solver = file.stem.rsplit("-", 1)
        return cls(name, solver, stored["code"], stored["schedule"], pd.DataFrame(columns), stored["offline minutes"])

    def save(self, folder: Path) -> None:
        stored = {"code": self.code, "schedule": self.schedule, "methods": self.methods}
        stored |= {"offline minutes": self.offline_minutes}
        stored |= {" ".join(key): [float(f"{value:.5g}") for value in self.results[key]] for key in self.results}
        lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}-{self.solver}.json").write_text(f"{{\n{lines}\n}}\n")

    @property
    def title(self) -> str:
        return f"`{self.name}`" if self.code == CODE else f"`{self.name}` †"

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

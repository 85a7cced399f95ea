"""Phase I: find the family whose fixing makes the reference easiest."""

import pandas as pd

from bipc import stages
from bipc.tasks import Runner
from pipeline import stage
from pipeline.settings import Settings

_SHOWN = ["family", "size", "zero_share", "seconds", "gap", "selected"]


def backdoor(work: stages.Workspace, settings: Settings, runner: Runner) -> stages.Metrics:
    metrics = stages.backdoor(work, settings, runner)
    table = pd.read_csv(work.path("backdoor").with_suffix(".csv"), dtype={"family": str})
    print(table[_SHOWN].to_string(index=False, float_format="{:.3g}".format, na_rep=""))
    return metrics


if __name__ == "__main__":
    stage.run("backdoor", backdoor)

"""Choose the network on validation, check the gain, and write the bundle."""

import pandas as pd

from bipc import stages
from bipc.tasks import Runner
from pipeline import files, records, stage
from pipeline.settings import Settings


def select(work: stages.Workspace, settings: Settings, runner: Runner) -> stages.Metrics:
    metrics = stages.select(work, settings, runner)
    curves = [(epoch, *losses) for epoch, losses in enumerate(work.chosen_trial.curves, 1)]
    pd.DataFrame(curves, columns=["epoch", *records.LOSS_CURVES]).to_csv(files.LOSS, index=False)
    raced = pd.DataFrame.from_dict(metrics["candidates"], orient="index")
    print(raced[["val_loss", *records.RACE_SCORES]].to_string(float_format="{:.4g}".format))
    print(f"Chosen: {metrics['chosen']}")
    print(work.bundle.describe())
    return metrics


if __name__ == "__main__":
    stage.run("select", select, logged=True)

"""Choose the network and the correction schedule on validation, and write the bundle."""

from bipc import stages
from bipc.tasks import Runner
from pipeline import stage
from pipeline.settings import Settings


def select(work: stages.Workspace, settings: Settings, runner: Runner) -> stages.Metrics:
    metrics = stages.select(work, settings, runner)
    print(work.bundle.describe())
    return metrics


if __name__ == "__main__":
    stage.run("select", select)

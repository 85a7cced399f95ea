"""Train or tune the controls that are switched on."""

from bipc import stages
from bipc.tasks import Runner
from pipeline import stage
from pipeline.settings import Settings


def controls(work: stages.Workspace, settings: Settings, runner: Runner) -> stages.Metrics:
    """What is stored as `seconds` is `core_seconds` in all metrics."""
    return {
        method: {"core_seconds" if name == "seconds" else name: value for name, value in fitted.items()}
        for method, fitted in stages.controls(work, settings, runner).items()
    }


if __name__ == "__main__":
    stage.run("controls", controls)

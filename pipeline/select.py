"""Choose the network and the correction schedule on validation, and write the bundle."""

from typing import Any

from bipc.backdoor.identify import Backdoor
from bipc.dataset.labels import load_labels
from bipc.learning import selection
from bipc.learning.training_data import TrainingData
from pipeline import files, stage
from pipeline.settings import Settings


def select(settings: Settings) -> dict[str, Any]:
    instances, solver, labels = stage.instances(settings), stage.solver(), load_labels(files.LABELS)
    learned = Backdoor.load(files.BACKDOOR), TrainingData.load(files.FEATURES), files.read_trials()
    spent = solver.threads * load_labels(files.REFERENCE)["reference"].seconds
    with stage.runner(settings) as runner:
        bundle, tuning = selection.select(instances, labels, *learned, solver, settings.tune, runner, spent)
    bundle.save(files.BUNDLE)
    print(bundle.describe())
    return {"schedule": tuning.winner, "validation": bundle.summary.validation}


if __name__ == "__main__":
    stage.run("select", select)

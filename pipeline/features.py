"""Build the networks' inputs and targets, once for all trials."""

from bipc.backdoor.identify import Backdoor
from bipc.dataset.labels import load_labels
from bipc.learning.training_data import TrainingData
from pipeline import files, stage
from pipeline.settings import Settings


def features(settings: Settings) -> dict[str, int]:
    instances, labels = stage.instances(settings), load_labels(files.LABELS)
    columns = Backdoor.load(files.BACKDOOR).columns
    data = TrainingData.build(instances, labels, columns, stage.solver(), settings.features, settings.targets)
    data.save(files.FEATURES)
    return {
        "varying_columns": len(data.history.domains.active),
        "instance_features": data.train.overall.shape[1],
        "column_features": data.train.local.shape[2],
    }


if __name__ == "__main__":
    stage.run("features", features)

"""Store the instances: perturbations of a case's reference, or the models in a folder."""

from collections.abc import Callable

from bipc.cases import load_case
from bipc.dataset.labels import Label, save_labels
from bipc.dataset.series import listed, store_case, store_models
from bipc.dataset.sets import SPLITS, split_of, split_without_test
from bipc.errors import InputError
from pipeline import files, stage
from pipeline.settings import FEWEST_INSTANCES, Settings


def perturb(settings: Settings) -> dict[str, int]:
    values = settings.values
    given: dict[str, Label] = {}
    if values["factory"] is None:
        models = listed(settings.data)
        instances, given = store_models(models, files.INSTANCES, _split(settings, len(models)))
        settings.check(instances.reference)
    else:
        case = load_case(values["factory"], values["size"], settings.data)
        settings.check(case.reference())
        count, split = values["count"], _split(settings, values["count"])
        instances = store_case(case, files.INSTANCES, count, values["seed"], settings.perturbation, split=split)
    save_labels(files.GIVEN, given)
    model = instances.reference
    sizes = {"rows": model.num_rows, "columns": model.num_columns, "integers": int(model.integer.sum())}
    return sizes | {split: len(instances.split(split)) for split in SPLITS}


def _split(settings: Settings, count: int) -> Callable[[int], str]:
    last = settings.values["test_last"]
    if count < (needed := FEWEST_INSTANCES - 1 + (last or 1)):
        raise InputError(
            f"{settings.data} holds too few models ({count}). Training, validation and test need "
            f"{needed} between them, and 20 or more are better."
        )
    return split_of if last is None else lambda index: "test" if index >= count - last else split_without_test(index)


if __name__ == "__main__":
    stage.run("perturb", perturb)

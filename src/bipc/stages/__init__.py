"""One function per stage of a run. `bipc.fit`, `bipc.evaluate` and the DVC pipeline all call these.

A stage reads what earlier stages left in a `Workspace`, adds its own result, and returns its metrics:

    work, params = Workspace(folder), Params(count=60, methods=("mip", "bipc"))
    perturb(work, params, case)
    with Runner(params.resources, Store(folder / ".store")) as runner:
        for stage in (reference, backdoor, label, features, train, select, propel, id_pas, controls, curve):
            stage(work, params, runner)
        evaluate(work, params, runner).print()
"""

from bipc.learning.choice import Choice, trial_names, trial_settings
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.stages.comparison import evaluate
from bipc.stages.instances import perturb
from bipc.stages.learning_curve import curve
from bipc.stages.methods import METHODS
from bipc.stages.opponents import controls, id_pas, propel
from bipc.stages.params import Params
from bipc.stages.phase_one import backdoor, reference, store_backdoor, store_reference
from bipc.stages.phase_two import (
    features,
    label,
    select,
    store_labels,
    train,
    train_network,
    training_data,
    training_metrics,
)
from bipc.stages.progress import steps
from bipc.stages.sections import params_from
from bipc.stages.workspace import Metrics, Workspace, load_trials

__all__ = [
    "METHODS",
    "Choice",
    "Metrics",
    "Params",
    "TrainingData",
    "Trial",
    "Workspace",
    "backdoor",
    "controls",
    "curve",
    "evaluate",
    "features",
    "id_pas",
    "label",
    "load_trials",
    "params_from",
    "perturb",
    "propel",
    "reference",
    "select",
    "steps",
    "store_backdoor",
    "store_labels",
    "store_reference",
    "train",
    "train_network",
    "training_data",
    "training_metrics",
    "trial_names",
    "trial_settings",
]

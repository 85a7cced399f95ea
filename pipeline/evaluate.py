"""Run the methods on the test instances, and write the reports."""

from collections.abc import Callable
from dataclasses import replace

from bipc.baselines import controls, id_pas, propel
from bipc.bundle.bundle import Bundle
from bipc.dataset.labels import Labels, load_labels
from bipc.dataset.sets import InstanceSet
from bipc.evaluation.results import Evaluation
from bipc.learning.selection import labelling_seconds
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.racing.race import Entrant, race
from bipc.racing.tuning import known_from
from bipc.storage import write_json
from pipeline import files, stage, track
from pipeline.settings import Settings


def evaluate(settings: Settings) -> Evaluation:
    instances, solver, bundle = stage.instances(settings), stage.solver(), Bundle.load(files.BUNDLE)
    labels, test_labels = load_labels(files.LABELS), load_labels(files.TEST_LABELS)
    entrants = [_entrant(method, bundle, instances, labels, test_labels) for method in settings.methods]
    with stage.runner(settings) as runner:
        runs = race(entrants, instances, instances.split("test"), solver, settings.tune.time_limit, runner)

    values, summary = settings.values, bundle.summary
    about = {"case": values["case"]} | ({"data": settings.data.name} if settings.data else {"size": values["size"]})
    about |= {"scale": values["scale"], "solver": solver.name, "threads": str(solver.threads)}
    about |= {"backdoor": summary.backdoor, "taxonomy": summary.taxonomy}
    offline = _offline_seconds(settings.methods, bundle, labelling_seconds(instances, labels, solver))
    evaluation = Evaluation.of(
        runs, known_from(test_labels), offline=offline, backdoor=summary.families, about=about, threads=solver.threads
    )
    evaluation.write(files.REPORTS)
    write_json(files.METRICS / "evaluate.json", evaluation.metrics())
    return evaluation


def _entrant(method: str, bundle: Bundle, instances: InstanceSet, labels: Labels, test_labels: Labels) -> Entrant:
    def trial() -> Trial:
        return Trial.load(files.CONTROLS / f"{method}.safetensors")

    def warm_start() -> Entrant:
        start = files.read_json(files.CONTROLS / "fit.json")[method]["start"]
        return next(one for one in controls.warm_starts(bundle.history, instances, labels) if one.name == start)

    makers: dict[str, Callable[[], Entrant]] = {
        "mip": controls.mip,
        "propel": lambda: propel.load(files.MODELS / method),
        "id-pas": lambda: id_pas.load(files.MODELS / method),
        "bipc": lambda: controls.bipc(bundle),
        "mip-focus": controls.mip_focus,
        "warm-start": warm_start,
        "bipc-paper": lambda: controls.bipc_paper(bundle, trial()),
        "bipc-f1": lambda: controls.bipc_f1(bundle, TrainingData.load(files.FEATURES), trial()),
        "frequency": lambda: controls.frequency(bundle),
        "oracle": lambda: controls.oracle(bundle, test_labels),
    }
    return replace(makers[method](), name=method)


def _offline_seconds(methods: list[str], bundle: Bundle, labelling: float) -> dict[str, float]:
    """Each method's core-seconds. Those that build on the bundle pay for all of it but its networks."""
    whole = bundle.summary.offline_seconds
    untrained = whole - sum(trial.seconds for trial in files.read_trials())
    costs = {"mip-focus": 0.0, "bipc": whole, "frequency": untrained}
    for method, fitted in files.read_json(files.CONTROLS / "fit.json").items():
        costs[method] = fitted["seconds"] + (labelling if method == "warm-start" else untrained)
    for method in {"propel", "id-pas"}.intersection(methods):
        costs[method] = labelling + files.read_json(files.MODELS / method / "fit.json")["seconds"]
    return {method: costs[method] for method in methods if method in costs}


if __name__ == "__main__":
    with stage.plain_errors():
        settings = stage.start("evaluate")
        evaluation = evaluate(settings)
        track.log(settings, "evaluate")
        print(f"The report is {files.REPORTS / 'report.html'}.")
        evaluation.print()

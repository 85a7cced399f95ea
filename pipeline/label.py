"""Solve every instance. Test labels go to a file of their own, which only `evaluate` reads."""

from bipc.backdoor.identify import Backdoor
from bipc.dataset.labels import load_labels, save_labels
from bipc.learning import labelling
from pipeline import files, stage
from pipeline.settings import Settings


def label(settings: Settings) -> dict[str, float]:
    instances, solver, given = stage.instances(settings), stage.solver(), load_labels(files.GIVEN)
    plan, columns = load_labels(files.REFERENCE)["reference"].plan(), Backdoor.load(files.BACKDOOR).columns
    with stage.runner(settings) as runner:
        labels = labelling.label(instances, instances.members, plan, columns, solver, settings.label, runner, given)
    test = {member.name for member in instances.split("test")}
    save_labels(files.LABELS, {name: labels[name] for name in labels.keys() - test})
    save_labels(files.TEST_LABELS, {name: labels[name] for name in labels.keys() & test})
    return {
        "with_plan": sum(found.objective is not None for found in labels.values()),
        "optimal": sum(found.status == "optimal" for found in labels.values()),
        "core_seconds": solver.threads * sum(found.seconds for found in labels.values()),
    }


if __name__ == "__main__":
    stage.run("label", label)

"""Choose the run's solver, then solve and polish the reference instance."""

from dataclasses import asdict

from bipc.backdoor.reference import solve_reference
from bipc.dataset.labels import save_labels
from bipc.mip.families import integer_families
from bipc.storage import write_json
from pipeline import files, stage
from pipeline.settings import Settings


def reference(settings: Settings) -> dict[str, float | None]:
    model = stage.instances(settings).reference
    solver, reason = settings.solver.resolve(model)
    print(reason, flush=True)
    with stage.runner(settings) as runner:
        label = solve_reference(model, integer_families(model, settings.families), solver, settings.reference, runner)
    write_json(files.SOLVER, asdict(solver))
    save_labels(files.REFERENCE, {"reference": label})
    return {"objective": label.objective, "bound": label.bound, "seconds": label.seconds}


if __name__ == "__main__":
    stage.run("reference", reference)

"""What the stages of the two learned baselines share."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from bipc.baselines.fitted import Fitted
from bipc.baselines.id_pas import IdPasParams
from bipc.baselines.propel import PropelParams
from bipc.dataset.labels import load_labels
from bipc.storage import write_json
from pipeline import files, stage
from pipeline.settings import Settings


def fit_baseline(
    method: str, fit: Callable[..., Fitted], params: PropelParams | IdPasParams, settings: Settings
) -> dict[str, Any]:
    out = files.MODELS / method
    curves: list[dict[str, float]] = []
    if method not in settings.methods:
        print(f"{method} is switched off.")
        out.mkdir(parents=True, exist_ok=True)
        write_json(files.curves(method), curves)
        return {}

    bar = ExitStack()
    steps: list[Callable[[], None]] = []

    def on_epoch(epoch: int, metrics: Mapping[str, float]) -> None:
        curves.append({"epoch": epoch, **metrics})
        # The first epochs are the classifier's. The LPs before them and an agent's solves have bars of their own.
        if not steps:
            steps.append(bar.enter_context(stage.steps(f"{method}, epochs", params.epochs)))
        if len(curves) <= params.epochs:
            steps[0]()
        if len(curves) == params.epochs:
            bar.close()

    instances, labels = stage.instances(settings), load_labels(files.LABELS)
    stage.limit_torch(settings)
    with stage.runner(settings) as runner, bar:
        fitted = fit(instances, labels, stage.solver(), params, settings.tune, runner, out, on_epoch)
    write_json(files.curves(method), curves)
    print(f"{method}: {fitted.tuning.winner}", flush=True)
    best = fitted.tuning.score(fitted.tuning.winner)
    return {"validation": {"pg": best.pg, "pi": best.pi}}

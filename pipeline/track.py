"""Log to MLflow. Everything is read from the stages' files, so a failure here loses nothing.

`python -m pipeline.track` logs the finished run in the project's folder again, as to a server that was down.
"""

from __future__ import annotations

import logging
import os
import re
import sqlite3
import subprocess
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from bipc.errors import BipcError, BipcWarning
from bipc.storage import digest
from pipeline import config, files, records
from pipeline.records import Child
from pipeline.settings import Settings

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_DATABASE = files.HOME / "mlflow.db"
_ARTIFACTS = files.HOME / "mlartifacts"
_LOCAL = f"sqlite:///{_DATABASE.as_posix()}"
# MLflow's own defaults wait minutes for a server that is down.
_PATIENCE = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}
_LONGEST_NAME = 250


def log(settings: Settings, stage: str) -> bool:
    """Add a stage's runs to the parent run. `evaluate` adds those of stages that DVC skipped, and ends it."""
    last, work = stage == "evaluate", files.workspace()
    children = list(records.of_trials(work.trials)) if stage == "train" else []
    if last or stage == "select":
        children += records.of_choice(work.trials, work.choice)
    for method, own_stage in (("propel", "propel"), ("id-pas", "id_pas")):
        if method in settings.methods and (last or stage == own_stage):
            children.append(records.of_baseline(method, settings))
    if last:
        children += [*records.of_methods(), *records.of_curve()]
    trial = work.chosen_trial if last or stage == "select" else work.best_trial
    return _send("pipeline", settings, children, trial.taxonomy, end=last)


def log_sweep(settings: Settings, winner: Child, children: Sequence[Child]) -> None:
    _send("sweep", settings, children, winner.tags["taxonomy"], end=True)


def _send(kind: str, settings: Settings, children: Sequence[Child], taxonomy: str, *, end: bool) -> bool:
    """Whether the store that the user asked for took the runs."""
    for name, value in _PATIENCE.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient
    from mlflow.store.db import utils as databases

    databases.MAX_RETRY_COUNT = 1  # No variable sets it, and ten tries at a database take 100 s.
    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    tags = {"case": settings.values["case"], "scale": settings.values["scale"], "git_commit": _commit()}
    tags |= {"solver": files.workspace().solver.name, "taxonomy": taxonomy}
    if name := os.environ.get("DVC_EXP_NAME", ""):
        tags["dvc_experiment"] = name

    asked = os.environ.get("MLFLOW_TRACKING_URI") or _LOCAL
    for uri in dict.fromkeys((asked, _LOCAL)):
        try:
            client = MlflowClient(uri)
            _write(client, _experiment(client, uri == _LOCAL), kind, settings, tags, children, end)
            return uri == asked
        except Exception as error:  # Each kind of store has errors of its own, and none may cost the run.
            cause = re.sub(r"//[^/\s]*@", "//", " ".join(str(error).split()))[:300]
            where = "The results are in their files" if uri == _LOCAL else "The runs go to the local mlflow.db"
            again = "Once that is put right, `python -m pipeline.track` logs a finished run."
            message = f"MLflow logging failed: {cause}\n{where}. {again}"
            warnings.warn(message, BipcWarning, stacklevel=2)
    return False


def _experiment(client: MlflowClient, local: bool) -> str:
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or "bipc"
    if (existing := client.get_experiment_by_name(name)) is None:
        # Without a kind, MLflow's pages open on the traces of language models, and not on the runs.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        return client.create_experiment(name, _ARTIFACTS.resolve().as_uri() if local else None, kind)
    if existing.lifecycle_stage == "deleted":
        where = f"MLFLOW_TRACKING_URI={_LOCAL} " if local else ""
        raise BipcError(
            f"The experiment {name} was deleted. Restore it with `{where}mlflow experiments restore -x "
            f"{existing.experiment_id}`, or set MLFLOW_EXPERIMENT_NAME to a new name."
        )
    if local:
        _follow_the_folder(existing.artifact_location)
    return existing.experiment_id


def _follow_the_folder(old: str) -> None:
    """Point the database of a project that was moved or copied at its own artifacts.

    MLflow stores absolute paths, and has no call that changes them.
    """
    new = _ARTIFACTS.resolve().as_uri()
    # A linked database may serve other projects, and any other place was the user's choice.
    if old == new or _DATABASE.is_symlink() or not re.fullmatch(rf"file:.*/{_ARTIFACTS.name}", old):
        return
    with closing(sqlite3.connect(_DATABASE)) as database, database:
        database.execute("UPDATE experiments SET artifact_location = ? WHERE artifact_location = ?", (new, old))
        database.execute(
            "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old)) "
            "WHERE substr(artifact_uri, 1, length(:old)) = :old",
            {"new": new, "old": f"{old}/"},
        )


def _write(
    client: MlflowClient,
    experiment: str,
    kind: str,
    settings: Settings,
    tags: dict[str, str],
    children: Sequence[Child],
    end: bool,
) -> None:
    # The stages are separate processes. They share the parent that is still open under the same settings.
    params = records.flat(
        {key: value for key, value in settings.values.items() if key not in ("resources", "launcher")}
    )
    instances = files.read_json(files.workspace().path("instances") / "set.json")
    key = digest(kind, params, tags["solver"], instances, tags.get("dvc_experiment"))
    parent, label = _parent(client, experiment, kind, key, tags)
    _fill(client, parent, params if kind == "pipeline" else {}, (), tags)

    earlier = list(_search(client, experiment, f"tags.`mlflow.parentRunId` = '{parent}'"))
    runs = {run.data.tags.get("key"): run.info.run_id for run in earlier if run.info.status == "FINISHED"}
    for child in children:
        if child.key not in runs:
            own = tags | child.tags | {"kind": child.kind, "key": child.key, "mlflow.parentRunId": parent}
            run = client.create_run(experiment, tags=own, run_name=f"{child.name} {label}").info.run_id
            _fill(client, run, child.params, [*_points(child.metrics), *child.series], {})
            for file, text in child.texts.items():
                client.log_text(run, text, file)
            client.set_terminated(run)
            runs[child.key] = run
        if child.raced:
            _fill(client, runs[child.key], {}, _points(child.raced), {})
    if winner := next((child for child in children if child.chosen_by), None):
        for former in earlier:
            if "chosen" in former.data.tags:
                client.delete_tag(former.info.run_id, "chosen")
        client.set_tag(runs[winner.key], "chosen", "true")
        _fill(client, parent, {}, (), {"winner": winner.name, "chosen_by": str(winner.chosen_by)})
    if end and kind == "pipeline":
        headline = [(f"{c.name}.{k}", 0, c.metrics[k]) for c in children if c.kind == "method" for k in ("pg", "pi")]
        _fill(client, parent, {}, headline, {})
        client.log_artifacts(parent, str(files.REPORTS))
    if end and winner:  # No sooner, because MLflow never lets a parameter change.
        scores = records.flat({"chosen": winner.metrics | winner.raced})
        _fill(client, parent, records.flat({"chosen": winner.params}), _points(scores), {})
    if end:
        client.set_terminated(parent)


def _parent(client: MlflowClient, experiment: str, kind: str, key: str, tags: Mapping[str, str]) -> tuple[str, str]:
    """The open parent with this key, or a new one, and the label that ends its name and those of its children."""
    from mlflow.entities import ViewType

    if found := client.search_runs([experiment], f"tags.key = '{key}' and attributes.status = 'RUNNING'"):
        return found[0].info.run_id, found[0].data.tags["label"]
    if name := tags.get("dvc_experiment"):
        label = f"[{name}]"
    else:
        parents = _search(client, experiment, "tags.label LIKE '#%'", run_view_type=ViewType.ALL)
        label = f"#{1 + sum(1 for _ in parents)}"
    title = " ".join([tags["case"], tags["scale"], tags["solver"], *["sweep"] * (kind == "sweep"), label])
    own = {"kind": kind, "key": key, "label": label}
    return client.create_run(experiment, tags=own, run_name=title).info.run_id, label


def _search(client: MlflowClient, experiment: str, condition: str, **more: Any) -> Iterator[Run]:
    search = partial(client.search_runs, [experiment], condition, **more)
    yield from (page := search())
    while page.token:
        yield from (page := search(page_token=page.token))


def _points(metrics: Mapping[str, float]) -> list[tuple[str, int, float]]:
    return [(name, 0, value) for name, value in metrics.items()]


def _fill(
    client: MlflowClient,
    run: str,
    params: Mapping[str, Any],
    metrics: Iterable[tuple[str, int, float]],
    tags: Mapping[str, str],
) -> None:
    from mlflow.entities import Metric, Param, RunTag

    now = round(1000 * time.time())
    client.log_batch(
        run,
        [Metric(name, value, now, step) for name, step, value in metrics],
        [Param(_param_name(name), str(value)) for name, value in params.items()],
        [RunTag(name, value) for name, value in tags.items()],
    )


def _param_name(name: str) -> str:
    """Users name families, and MLflow takes only some names. A hash keeps those that we change apart."""
    allowed = re.sub(r"[^\w.-]", "_", name)[:_LONGEST_NAME]
    return name if allowed == name else f"{allowed[: _LONGEST_NAME - 7]}-{digest(name)[:6]}"


def _commit() -> str:
    result = subprocess.run(["git", "rev-parse", "--verify", "--quiet", "HEAD"], capture_output=True, text=True)
    return result.stdout.strip() or "none"


if __name__ == "__main__":
    from pipeline.stage import plain_errors

    with plain_errors():
        if not log(config.load(), "evaluate"):
            raise BipcError("The run was not logged where you asked. The warning above says why.")

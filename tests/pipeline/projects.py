"""Temporary copies of the project, and the commands that a user runs in them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
STAGES = "perturb reference backdoor label features train select propel id_pas controls curve evaluate".split()  # noqa: SIM905
SMOKE = {"scale": "smoke", "case": "mmcnp", "data": "conf/no-data", "size": None, "solver": "auto"}

_COPIED = "conf pipeline src notebooks dvc.yaml params.yaml Makefile .dvc/config .dvc/.gitignore .dvcignore .gitignore"


def copy_project(folder: Path) -> Path:
    for name in _COPIED.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder / name)
    set_params(folder, SMOKE)
    return folder


def set_params(project: Path, values: dict[str, Any]) -> None:
    params = yaml.safe_load((project / "params.yaml").read_bytes())
    for dotted, value in values.items():
        section, _, key = dotted.rpartition(".")
        (params[section] if section else params)[key] = value
    (project / "params.yaml").write_text(yaml.safe_dump(params, sort_keys=False))


def environment(project: Path, **more: str) -> dict[str, str]:
    """Without the user's MLflow server, repository or make flags."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("MLFLOW_", "DVC_", "GIT_", "MAKE", "BIPC_SET_"))}
    author = {f"GIT_{role}_{part}": "test" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")}
    own = {"OMP_NUM_THREADS": "1", "DVC_SITE_CACHE_DIR": str(project.parent / "dvc-site")}
    return kept | author | own | more


def run(project: Path, program: str, *arguments: str, status: int = 0, **env: str) -> str:
    command = [str(BIN / program) if (BIN / program).exists() else program, *arguments]
    result = subprocess.run(
        command,
        cwd=project,
        env=environment(project, **env),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert result.returncode == status, result.stdout
    assert "Traceback" not in result.stdout, result.stdout
    return result.stdout


def stages_run(output: str) -> list[str]:
    return re.findall(r"Running stage '(\w+)'", output)


def mlflow_client(project: Path) -> Any:
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from mlflow import MlflowClient

    return MlflowClient(f"sqlite:///{project / 'mlflow.db'}")


def runs_of(client: Any, kind: str) -> Any:
    return client.search_runs([client.get_experiment_by_name("bipc").experiment_id], f"tags.kind = '{kind}'")


def commit(project: Path) -> None:
    for arguments in (["init"], ["add", "."], ["-c", "commit.gpgsign=false", "commit", "-m", "Start"]):
        run(project, "git", *arguments)


def stored(project: Path) -> dict[str, int]:
    """When each stored solve or trial was written."""
    return {path.name: path.stat().st_mtime_ns for path in (project / ".store").glob("*.safetensors")}

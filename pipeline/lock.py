"""What dvc.lock says of a stage's last run."""

import hashlib
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from pipeline import config, files, records

_CODE = ("pipeline", "src/bipc")


def changed_settings(stage: str) -> list[str]:
    """Those of the stage's settings, in params.yaml or the scale's file, that have changed since."""
    watched, now = _stages().get(stage, {}).get("params", {}), config.parse(config.params_text())
    then, scale = watched.pop(str(files.PARAMS), {}), files.CONF / "scale" / f"{now['scale']}.yaml"
    if watched and scale.as_posix() not in watched:
        return ["scale"]

    def own(values: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in records.flat(values).items() if {key, key.split(".")[0]} & then.keys()}

    scaled = records.differences(own(watched[scale.as_posix()]), own(_read(scale))) if watched else []
    return records.differences(then, own(now)) + scaled


def outputs_hold(stage: str) -> bool:
    """Whether the stage's outputs are those that it made of the present inputs and settings, with whatever code."""
    stages = _stages()
    if stage not in stages or changed_settings(stage):
        return False
    # DVC has just checked or made the folder of instances, and has recorded its hash.
    folders = {out["path"]: out.get("md5") for out in stages.get("perturb", {}).get("outs", [])}

    def md5(name: str) -> str | None:
        if not Path(name).is_file():
            return folders.get(name)
        return hashlib.md5(Path(name).read_bytes(), usedforsecurity=False).hexdigest()

    inputs = [one for one in stages[stage]["deps"] if one["path"] not in _CODE]
    results = [one for one in stages[stage]["outs"] if one["path"].endswith((".safetensors", "solver.json"))]
    return all(md5(one["path"]) == one.get("md5") for one in inputs + results)


def _stages() -> dict[str, Any]:
    return _read(files.LOCK).get("stages", {}) if files.LOCK.exists() else {}


def _read(path: Path) -> Any:
    return OmegaConf.to_container(OmegaConf.load(path))

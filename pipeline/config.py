"""Compose params.yaml with the Hydra groups that it chooses."""

from collections.abc import Mapping, Sequence
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf

from bipc.errors import InputError, require_choice
from bipc.tasks import usable_cores
from pipeline import files
from pipeline.settings import Settings

PROJECT = "project"
"""The name of the primary config."""

_METHODS = ("mip", "propel", "id-pas", "bipc", "reuse", "scratch")
"""These are on, unless the scale or params.yaml switches them off."""
_SCALED = ("size", "count", "test_most", "time_limit", "threads", "gap", "reference", "backdoor", "label", "train")
_PRESETS = {
    "solver": ("solver_options",),
    "network": ("train",),
    "scale": (*_SCALED, "tune", "propel", "id_pas", "curve", "methods"),
    "case": ("factory", "count", "test_last", "perturbation", "taxonomy", "propel"),
}
"""What each group may set, which is what dvc.yaml watches in it. A later group wins, and params.yaml wins over all."""
_GROUPS = (*_PRESETS, "launcher")
_OWN_CASE = "_factory"
"""The choice in the group `case` that stands for a factory named in params.yaml, such as depots.py:load."""


def params_text() -> str:
    try:
        return files.PARAMS.read_text(encoding="utf-8-sig")
    except (FileNotFoundError, UnicodeError):
        raise InputError(f"There is no {files.PARAMS} in UTF-8 here. Run this in the project's folder.") from None


def parse(text: str) -> dict[str, Any]:
    # OmegaConf's reader, unlike PyYAML's, takes 1e-3 as a number and refuses a key that stands twice.
    params: Any = OmegaConf.to_container(OmegaConf.create(text))
    for key in (*_GROUPS, "data", "size"):
        if key not in params:
            raise InputError(f"{files.PARAMS} lacks the setting {key}. Put it back, as in git.")
    return params


def register(text: str | None = None) -> None:
    """Make params.yaml Hydra's primary config, with its choices as the defaults list."""
    params = parse(params_text() if text is None else text)
    chosen = {group: params.pop(group) for group in _GROUPS}
    for group, choice in chosen.items():
        if group == "case" and ":" in str(choice):
            ConfigStore.instance().store(_OWN_CASE, {"factory": choice}, group, "preset.case")
            chosen[group] = _OWN_CASE
        else:
            require_choice(group, choice, sorted(path.stem for path in (files.CONF / group).glob("*.yaml")))
    defaults = ["config", "_self_", *({group: choice} for group, choice in chosen.items())]
    ConfigStore.instance().store(PROJECT, {"defaults": defaults, **params})
    OmegaConf.register_new_resolver("jobs_or_cores", _jobs_or_cores, replace=True)


def load(overrides: Sequence[str] = (), text: str | None = None) -> Settings:
    register(text)
    with initialize_config_dir(str(files.CONF.absolute()), version_base="1.3"):
        config = compose(PROJECT, list(overrides), return_hydra_config=True)
    return settings_of(config, config.hydra.runtime.choices)


def settings_of(config: DictConfig, choices: Mapping[str, str]) -> Settings:
    # Unresolved, so that ${...} in a path or a pattern stays text.
    params: Any = OmegaConf.to_container(config, resolve=False)
    params.pop("hydra", None)
    presets = params.pop("preset", {})
    values: dict[str, Any] = {"methods": dict.fromkeys(_METHODS, True)}
    for group, allowed in _PRESETS.items():
        path = files.CONF / group / f"{choices[group]}.yaml"
        if group not in presets:
            raise InputError(f"{path} must start with the line `# @package preset.{group}`, and set something.")
        if others := [key for key in presets[group] if key not in allowed]:
            raise InputError(f"{path} sets {others[0]}, and may set only {', '.join(allowed)}. Use {files.PARAMS}.")
        values = _overlaid(values, presets[group])
    values |= _within_scale(presets["case"], presets["scale"], params)
    chosen = {group: values["factory"] if choices[group] == _OWN_CASE else choices[group] for group in _GROUPS}
    return Settings.of(_overlaid(values, params) | chosen)


def _within_scale(case: Mapping[str, Any], scale: Mapping[str, Any], params: Mapping[str, Any]) -> dict[str, Any]:
    """A case's count is all that it has. A shorter run takes its first instances, and tests on their last sixth."""
    own, asked = case.get("count"), params.get("count") or scale.get("count")
    if not (isinstance(own, int) and isinstance(asked, int) and asked < own):
        return {}
    last = case.get("test_last")
    return {"count": asked, "test_last": min(last, max(asked // 6, 1)) if isinstance(last, int) else last}


def _overlaid(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """A null lets the value below show through."""
    merged = dict(below)
    for key, value in above.items():
        if isinstance(value, dict) and isinstance(below.get(key), dict):
            merged[key] = _overlaid(below[key], value)
        elif value is not None or key not in below:
            merged[key] = value
    return merged


def _jobs_or_cores(jobs: int | None, threads: int | None) -> int:
    most = max(1, usable_cores() // (threads or 1))
    return min(jobs or most, most)

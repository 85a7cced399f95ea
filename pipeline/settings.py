"""The composed settings: the library's parameter objects, and what only the pipeline knows."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bipc.cases import SIZES
from bipc.errors import InputError, require_choice
from bipc.stages import Params, params_from
from pipeline import files

_OWN_KEYS = ("case", "factory", "data", "size", "scale", "network", "launcher")
_FEWEST_TO_LEARN_FROM = 5


@dataclass(frozen=True, kw_only=True)
class Settings(Params):
    values: dict[str, Any]
    """As in params.yaml, with the groups' values in place of nulls."""
    data: Path | None

    @classmethod
    def of(cls, given: dict[str, Any]) -> Settings:
        params, values = params_from(given, _OWN_KEYS), dict.fromkeys(_OWN_KEYS) | given
        if values["size"] is None:
            values["size"] = SIZES[0]
        require_choice("size", values["size"], SIZES)
        if unseen := [name for name in values.get("families") or {} if not isinstance(name, str)]:
            raise InputError(f"DVC takes only text as a key, and the family {unseen[0]} is none. Put it in quotes.")
        most = params.count - _FEWEST_TO_LEARN_FROM
        if values["factory"] is not None and (params.test_last or 0) > most:
            raise InputError(f"test_last must leave instances to learn from: at most {most} with this count.")
        if not isinstance(values["data"], str) or not values["data"]:
            raise InputError(f"data must be a path, or {files.NO_DATA} for none, not {values['data']!r}.")
        data = None if values["data"] == files.NO_DATA else Path(values["data"])
        if data is not None and not data.exists():
            raise InputError(f"data names {data}, which does not exist. Give its path from {Path.cwd()}.")
        if data is None and values["factory"] is None:
            raise InputError(f"The case {values['case']} reads your own models. Set data to their folder.")
        return cls(**vars(params), values=values, data=data)

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The training settings that are lists."""
        train = self.values.get("train") or {}
        options = {f"options.{name}": value for name, value in (train.get("options") or {}).items()}
        return {name: value for name, value in (train | options).items() if isinstance(value, list)}

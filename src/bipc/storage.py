"""JSON files, and the versioned safetensors file that every stored format is made of."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from bipc.atomic import atomic_file as atomic_file  # A project's pipeline imports it from here.
from bipc.errors import InputError

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Record:
    """JSON facts with named arrays."""

    facts: dict[str, Any] = field(default_factory=dict)
    arrays: Arrays = field(default_factory=dict)


def write_json(path: Path, content: object) -> None:
    with atomic_file(path) as scratch:
        scratch.write_bytes(json_bytes(content))


def json_bytes(content: object) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode()


def digest(*parts: object) -> str:
    """A stable hash of arrays, records and JSON values."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, Record):
            part = digest(part.facts, *(item for pair in sorted(part.arrays.items()) for item in pair))
        if isinstance(part, np.ndarray):
            hasher.update(f"{part.dtype.str}{part.shape}".encode())
            hasher.update(part.tobytes())
        else:
            hasher.update(json.dumps(part, sort_keys=True).encode() + b"\0")
    return hasher.hexdigest()[:32]


def save_record(path: Path, record: Record, kind: str, version: int = 1) -> None:
    """Write a record atomically, with its format and a checksum."""
    with atomic_file(path) as scratch:
        scratch.write_bytes(record_bytes(record, kind, version)[0])


def record_bytes(record: Record, kind: str, version: int) -> tuple[bytes, str]:
    """The content of a record's file, and its checksum."""
    # The round trip makes the checksum see the facts as a reader will.
    record = Record(json.loads(json.dumps(record.facts)), {k: np.array(v, order="C") for k, v in record.arrays.items()})
    header = {"kind": kind, "version": version, "checksum": (checksum := digest(record)), "facts": record.facts}
    # One metadata key, because safetensors orders several at random and DVC would see a changed file.
    return save(record.arrays, metadata={"bipc": json.dumps(header)}), checksum


def load_record(path: Path, kind: str, version: int = 1, checksum: str | None = None) -> Record:
    """Read a record of the given kind, in `version` or an earlier one. With a `checksum`, only that record will do."""
    if not path.is_file():
        raise InputError(f"{path} does not exist, so the {kind} cannot be read.")
    try:
        with safe_open(path, framework="numpy") as file:
            header = json.loads(file.metadata()["bipc"])
            record = Record(header["facts"], {name: file.get_tensor(name) for name in file.keys()})  # noqa: SIM118
        require_format(path, header, kind, version)
        intact = header["checksum"] == digest(record) and checksum in (None, header["checksum"])
    except InputError:
        raise
    except (SafetensorError, KeyError, TypeError, ValueError):
        intact = False
    if not intact:
        raise InputError(f"{path} is damaged: it is not the {kind} that was written. Restore it or make it again.")
    return record


def require_format(path: Path, header: Mapping[str, Any], kind: str, version: int) -> None:
    if header.get("kind") != kind or type(header.get("version")) is not int:
        raise InputError(f"{path} is not a bipc {kind}.")
    if header["version"] > version:
        raise InputError(
            f"{path} is in {kind} format {header['version']}, and this bipc reads up to {version}. Upgrade bipc."
        )


def nest(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def unnest(prefix: str, arrays: Arrays) -> Arrays:
    return {name[len(prefix) + 1 :]: array for name, array in arrays.items() if name.startswith(prefix + ".")}

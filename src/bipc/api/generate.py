"""`bipc.generate`: instances of a case study as model files."""

from __future__ import annotations

import os
from pathlib import Path

from tqdm.auto import tqdm

from bipc.cases import load_case
from bipc.errors import require_number
from bipc.formats.write import write_mps
from bipc.outputs import require_generated


def generate(
    case: str,
    out: str | os.PathLike[str],
    count: int,
    *,
    size: str = "demo",
    data: str | os.PathLike[str] | None = None,
    seed: int = 0,
    progress: bool = False,
) -> list[Path]:
    """Write instances 0 to `count - 1` of a case as `*.mps.gz`, and return their paths."""
    require_number("count", count, least=1, whole=True)
    require_number("seed", seed, whole=True)
    source = load_case(case, size, None if data is None else Path(data))
    paths = []
    for index in tqdm(range(count), desc="generate", disable=None if progress else True):
        instance = source.instance(index, seed)
        paths.append(Path(out) / f"{instance.name}.mps.gz")
        require_generated(paths[-1], count if index == 0 else 1)
        write_mps(instance, paths[-1])
    return paths

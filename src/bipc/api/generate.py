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
    """Write instances of a case as `*.mps.gz`.

    Args:
        case: One of `bipc.cases.CASES` or `bipc.cases.CHANGING_CASES`, or your own as `package.module:factory` or
            `path/to/file.py:factory`.
        out: The folder to write to.
        count: Instances 0 to `count - 1` are written.
        size: `demo`, `hard` or `very-hard`.
        data: A route file for `mmcnp`, an exam folder for `course`, or the data's folder for `uc`.
        seed: For the perturbation. The real days of `uc` are not perturbed.
        progress: Show a bar on a terminal.

    Returns:
        The files' paths.

    Raises:
        InputError: The case or its data cannot be loaded, the data has fewer than `count` days, or a file that bipc
            did not write is in the way.
    """
    require_number("count", count, least=1, whole=True)
    require_number("seed", seed, whole=True)
    source = load_case(case, size, None if data is None else Path(data))
    # A case on real data has a last instance: if count goes past it, fail before anything is written.
    source.instance(count - 1, seed)
    paths = []
    for index in tqdm(range(count), desc="generate", disable=None if progress else True):
        instance = source.instance(index, seed)
        paths.append(Path(out) / f"{instance.name}.mps.gz")
        require_generated(paths[-1], count if index == 0 else 1)
        write_mps(instance, paths[-1])
    return paths

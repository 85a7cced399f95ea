"""What release 8fcbc98 wrote and offered. Never write these files again: add a folder for the next release.

snapshot.json.gz   its names, arguments, flags and settings, from `snapshot.py`
project.tar.gz     what its `bipc init` wrote
inputs.tar.gz      six small models, and a `params.yaml` with every method on and the shortest times
outputs.tar.gz     what its `dvc repro` made of them
"""

import gzip
import json
import tarfile
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "fixtures" / "release_8fcbc98"
SNAPSHOT = json.loads(gzip.decompress((FOLDER / "snapshot.json.gz").read_bytes()))
CONTROLS = ("mip-focus", "warm-start", "bipc-paper", "bipc-f1", "frequency", "oracle")
METHODS = ("mip", "propel", "id-pas", "bipc", *CONTROLS)


def unpack(folder, *archives):
    for name in archives:
        with tarfile.open(FOLDER / f"{name}.tar.gz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.4 brought filters.
            archive.extractall(folder)
    return folder

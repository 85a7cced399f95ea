"""What earlier releases wrote and offered. Never write these files again: add a folder for the next release.

release_8fcbc98/inputs.tar.gz    six small models, and a `params.yaml`
release_8fcbc98/outputs.tar.gz   what its `dvc repro` made of them
release_801f055/project.tar.gz   what its `bipc init` wrote
release_801f055/names.txt        the names that its user docs and notebooks show
"""

import tarfile
from pathlib import Path

FIXTURES = Path(__file__).parents[1] / "fixtures"


def unpack(folder, release, *archives):
    for name in archives:
        with tarfile.open(FIXTURES / f"release_{release}" / f"{name}.tar.gz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.4 brought filters.
            archive.extractall(folder)
    return folder

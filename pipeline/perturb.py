"""Store the instances: perturbations of a case's reference, or the models in a folder."""

import os
import sys
from pathlib import Path

from bipc import stages
from bipc.cases import load_case
from pipeline import files, stage

_NO_LINK = "With a case of your own, the stage perturb makes this a link to its file.\n"


def own_file(factory: str | None) -> Path | None:
    """The file of a loaded case that is neither ours nor installed."""
    source = (factory or "").rpartition(":")[0]
    if source.lower().endswith(".py"):
        return Path(source).expanduser()
    file = getattr(sys.modules.get(source), "__file__", None)
    return None if file is None or "site-packages" in Path(file).parts else Path(file)


def watch(file: Path | None) -> None:
    """dvc.yaml cannot take the path out of `depots.py:load`, so it watches a link."""
    link = files.WATCHED_CASE
    link.unlink(missing_ok=True)
    if file is None:
        link.write_text(_NO_LINK, encoding="utf-8", newline="\n")
    else:
        link.symlink_to(os.path.relpath(file, link.parent))


if __name__ == "__main__":
    with stage.plain_errors():
        settings = stage.start("perturb")
        factory, size = settings.values["factory"], settings.values["size"]
        source = settings.data if factory is None else load_case(factory, size, settings.data)
        stage.finish("perturb", stages.perturb(files.workspace(), settings, source))
        watch(own_file(factory))

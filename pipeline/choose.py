"""Write the choices of `make run` into params.yaml, if the settings are sound with them."""

import os

from bipc.api.project import with_settings
from bipc.storage import atomic_file
from pipeline import config, files, stage


def choose() -> None:
    names = ("scale", "case", "size", "data", "solver")
    chosen = {name: value for name in names if (value := os.environ.get(f"BIPC_SET_{name.upper()}"))}
    before = config.params_text()
    present = config.parse(before)
    if "data" in chosen:
        chosen["data"] = os.path.expanduser(chosen["data"])
    elif "case" in chosen and chosen["case"] != present.get("case"):
        chosen["data"] = files.NO_DATA  # One case's data is of no use to another.
    changed = {name: value for name, value in chosen.items() if present.get(name) != value}
    after = with_settings(before, changed)
    config.load(text=after)
    if changed:
        with atomic_file(files.PARAMS) as scratch:
            scratch.write_text(after, encoding="utf-8")
        print(f"{files.PARAMS} now has {', '.join(f'{name}: {value}' for name, value in changed.items())}")


if __name__ == "__main__":
    with stage.plain_errors():
        choose()

"""The problems of the benchmark, as settings of the pipeline."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unrelated import UNRELATED, write_series

import bipc
from bipc.cases import load_case
from bipc.formats.folder import model_files

SIZES = {"mmcnp": "hard", "slap": "demo", "course": "demo", "ocp": "demo", "ofp": "demo"}
"""The next size up has about 10 to 500 times the columns, which is too many for labels of a few seconds."""

GROUPS = {
    "cases": tuple(SIZES),
    "routes": ("FC_3", "FC_4"),
    "series": ("bnd_s1", "obj_s1", "rhs_obj_s2", "rhs_s1", "rhs_s2"),
    "unrelated": tuple(UNRELATED),
}
GROUP_OF = {name: group for group, names in GROUPS.items() for name in names}


@dataclass(frozen=True)
class Problem:
    settings: dict[str, Any]
    example: bipc.Instance


def load_problem(name: str, data: Path, work: Path) -> Problem:
    generated = {"count": 230, "test_last": 30, "label": {"seconds": 3, "plans": 3}}
    if name in SIZES:
        settings = {"case": name, "data": "conf/no-data", "size": SIZES[name]}
        return Problem(settings | generated, load_case(name, SIZES[name]).reference())
    if GROUP_OF[name] == "routes":
        (file,) = (data / "middle_mile").glob(f"rts_{name}_*.csv")
        return Problem({"case": "mmcnp", "data": str(file)} | generated, load_case("mmcnp", data=file).reference())
    folder = data / "series" / name
    if name in UNRELATED:
        write_series(name, folder := work / "unrelated" / name)
    settings = {"case": "folder", "data": str(folder), "test_last": 10, "label": {"seconds": 5, "plans": 3}}
    return Problem(settings, bipc.read(model_files(folder)[0]))

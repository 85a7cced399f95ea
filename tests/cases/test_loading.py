import re
import subprocess
import sys
from pathlib import Path

import pytest

from bipc.cases import load_case
from bipc.errors import InputError
from tests.cases.solving import optimum

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"


@pytest.fixture
def depots(tmp_path):
    """The manual's own example."""
    path = tmp_path / "my cases" / "depots.py"
    path.parent.mkdir()
    path.write_text(re.search(r"```python\n(# depots\.py.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1])
    return path


def test_a_users_file_is_a_case(depots):
    case = load_case(f"{depots}:load")
    instance = case.instance(2)
    assert instance.name == "depots_0002"
    assert instance.features["total_demand"] == instance.row_lower[:20].sum()
    assert optimum(instance)[0] != optimum(case.reference())[0]


def test_a_users_module_is_a_case(depots, monkeypatch):
    monkeypatch.syspath_prepend(depots.parent)
    assert load_case("depots:load", "hard").reference().num_columns == 5 + 5 * 200
    del sys.modules["depots"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("mmcpn",), "There is no case 'mmcpn'. Use one of mmcnp, slap"),
        ((".relative:load",), "There is no case"),
        (("mine.py",), "There is no case"),
        (("mmcnp", "huge"), "size must be one of demo, hard, very-hard"),
        (("slap", "demo", "a.csv"), "slap reads no data"),
        (("ocp", "demo", "a.csv"), "ocp reads no data"),
        (("ofp", "demo", "a.csv"), "ofp reads no data"),
        (("mmcnp", "demo", "absent.csv"), "absent.csv does not exist"),
        (("course", "demo", "absent"), "absent is not a folder"),
        (("absent.py:load",), "absent.py is not a Python file that exists"),
        (("no_such_package.cases:load",), "cannot be imported"),
        (("bipc.cases.mmcnp:absent",), "has no function absent"),
        (("operator:is_",), "returned bool, not a case"),
    ],
)
def test_bad_requests_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        load_case(*arguments)


def test_importing_loads_no_case():
    code = "import sys, bipc.cases as c; print([n for n in c.CASES if f'bipc.cases.{n}' in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

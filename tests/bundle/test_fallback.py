import json
import shutil
from dataclasses import replace

import pytest

import bipc
from tests.changing import numbered
from tests.models import optimum
from tests.stored import BUNDLE, VERSION_2


@pytest.mark.parametrize("fallback", ["mip", "reuse", "scratch"])
def test_a_bundle_that_names_a_fallback_opens_and_runs_the_search(tmp_path, fallback):
    index = shutil.copytree(VERSION_2 / "numbered", tmp_path / "planner") / "bundle.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"pays": False, "fallback": fallback}))
    bundle = bipc.load(index.parent)
    assert bundle.key == bipc.load(VERSION_2 / "numbered").key
    assert "Gain on validation: none" in bundle.describe()
    result = bipc.solve(today := numbered(20), index.parent, solver="highs", time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(today).objective, rel=1e-3))
    assert result.matched == 1
    assert result.operators[0] in {"kernel start", *(one.name for one in bundle.schedule.starts)}


@pytest.mark.parametrize(("instances", "guess"), [(1, True), (2, True), (3, False)])
def test_a_gain_on_one_or_two_instances_is_called_a_guess(instances, guess):
    bundle = replace(bipc.load(BUNDLE), pays=True)
    summary = replace(bundle.summary, validation=bundle.summary.validation | {"instances": instances})
    assert ("a guess" in replace(bundle, summary=summary).describe()) == guess

import numpy as np
import pytest

from bipc.history.matching.indices import split_keys

KEYS = {
    "x[plant0,2026-03-01]": ("x", "plant0", "2026-03-01"),
    "ship[(1, 2),a]": ("ship", "1", "2", "a"),
    "ship_(1,_'Rome')": ("ship", "1", "Rome"),
    "c_e_balance(north_3)_": ("c_e_balance", "north", "3"),
    "Generator_start_up(3,g2)#122": ("Generator_start_up", "3", "g2"),
    "serve_C14_0": ("serve", "C14", "0"),
    "start_up_g1_3": ("start_up", "g1", "3"),
    "open_Paris": ("open", "Paris"),
    "open_köln": ("open", "köln"),
    "x17": ("x", "17"),
    "total": ("total",),
    "17": ("", "17"),
    "y[a,b,c,d,e]": ("y", "a", "b", "c", "e"),
    "?binary[4]": ("binary",),
}


def parts(keys):
    split = split_keys(keys)
    return [
        (split.families[family], *(split.tokens[at] for at in tokens if at >= 0))
        for family, tokens in zip(split.family, split.token, strict=True)
    ]


@pytest.mark.parametrize("key", KEYS)
def test_a_key_splits_as_its_tool_wrote_it(key):
    assert parts([key]) == [KEYS[key]]


@pytest.mark.parametrize("seed", range(5))
def test_the_split_does_not_depend_on_other_keys(seed):
    keys = np.random.default_rng(seed).permutation(list(KEYS))[:9].tolist()
    assert parts(keys) == [KEYS[key] for key in keys]


def test_families_share_their_tokens():
    split = split_keys(["serve_C1_0", "trucks_0"])
    assert split.token.tolist() == [[0, 1], [1, -1]]
    assert split_keys([]).token.shape == (0, 0)

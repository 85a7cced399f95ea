import itertools
import os
import re
from pathlib import Path

import numpy as np
import pytest

from bipc.cases import load_case
from bipc.cases.exams import PAIRS_FILE, SIZES_FILE, TRIPLES_FILE, group_into_blocks, read_exams
from bipc.errors import InputError

FILES = {
    SIZES_FILE: "exam,size\n1,30\n2,20\n3,25\n4,9\n",
    PAIRS_FILE: ",1,2,3,4\n1,0,5,4,0\n2,5,0,3,0\n3,4,3,0,1\n4,0,0,1,0\n",
    TRIPLES_FILE: "a,b,c,co\n" + "".join(f"{a},{b},{c},2\n" for a, b, c in itertools.permutations(range(3))),
}
PAIRS = [[0, 5, 4, 0], [5, 0, 3, 0], [4, 3, 0, 1], [0, 0, 1, 0]]


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("saved", [str, lambda text: "Spring;;\n\n" + text.replace(",", ";").replace("5\n", "5,0\n")])
def test_each_triple_counts_once(tmp_path, saved):
    exams = read_exams(write(tmp_path, {name: saved(text) for name, text in FILES.items()}))
    assert exams.pairs.tolist() == PAIRS
    assert (exams.triples.tolist(), exams.triple_students.tolist()) == ([[0, 1, 2]], [2])


@pytest.mark.parametrize("form", ["{:.1f}", "{:.2E}"])
def test_a_number_format_may_reach_the_headings(tmp_path, form):
    pairs = re.sub(r"\d+", lambda number: form.format(int(number[0])), FILES[PAIRS_FILE])
    assert read_exams(write(tmp_path, FILES | {PAIRS_FILE: pairs})).pairs.tolist() == PAIRS


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (SIZES_FILE, "2,20", "1,20", "line 3: exam 1 is also on line 2"),
        (SIZES_FILE, "4,9\n", "", "line 5: there are more rows than the 3 exams"),
        (SIZES_FILE, "4,9\n", "4,9\n5,1\n", "line 1: the header lacks 5"),
        (PAIRS_FILE, "4,0,0,1,0\n", "", "line 4: the file ends after 3 of 4 exams"),
        (PAIRS_FILE, "2,5,0", "2,6,0", "line 2: exams 1 and 2 share 5 students, but 6 on line 3"),
        (PAIRS_FILE, "2,5,0", "2,-5,0", "line 3: column 1 is '-5'"),
        (TRIPLES_FILE, "0,2,1,2", "0,4,1,2", "line 3: b is '4'. It must be a whole number from 0 to 3"),
        (TRIPLES_FILE, "0,2,1,2", "0,1,1,2", "line 3: a, b and c must be three different"),
        (TRIPLES_FILE, "0,2,1,2", "0,2,1,3", "line 3: co is 3, but 2"),
        (TRIPLES_FILE, "2,1,0,2\n", "2,1,0,2\n1,2,3,1\n", "line 8: this triple is listed 1 times and others 6"),
    ],
)
def test_a_bad_file_gets_its_line(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_exams(write(tmp_path, FILES | {name: FILES[name].replace(old, new)}))


@pytest.mark.parametrize(("blocks", "clashes"), [(4, 0), (3, 0), (2, 3)])
def test_blocks_hold_the_fewest_clashes(blocks, clashes):
    pairs = np.array(PAIRS, dtype=float)
    block = group_into_blocks(pairs, blocks)
    assert set(block) == set(range(blocks))
    # Greedy colouring puts exam 4 beside exam 1, so merging 2 and 3 is the cheapest.
    assert pairs[block[:, None] == block].sum() / 2 == clashes


def test_too_few_exams(tmp_path):
    with pytest.raises(InputError, match="4 exams cannot fill 6 blocks"):
        load_case("course", data=write(tmp_path, FILES))


@pytest.mark.skipif("BIPC_DATA" not in os.environ, reason="needs the public data")
def test_the_cornell_exams():
    instance = load_case("course", "hard", Path(os.environ["BIPC_DATA"], "cornell_exam")).reference()
    assert instance.matrix.shape == (30173, 43661)
    assert (instance.features["courses"], instance.features["total_penalty"]) == (544, 47038)

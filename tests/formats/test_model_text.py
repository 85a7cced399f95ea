"""Where a file is cut into pieces, and when its words are cut into tokens, changes nothing."""

import gzip
import random
import re

import pytest

from bipc.errors import InputError
from bipc.formats import lp_scan, model_text, mps
from bipc.formats.finish import finished
from bipc.formats.model_file import read_file
from bipc.formats.text import read_text, runs_of_lines
from tests.formats.samples import LP, MODEL, MPS, assert_same, edited, saved

GLUED = (
    "min\nobj:3x+2y-1e-2z(a-b)+w[1,-2]\nst\nc-1:2x-y>=-3\n c2: x+.5y-2.e1w[1,-2]<=1e+2\n3x + 4y = 2\n-1<=x-y<=8\n"
    "bounds\n-1<=x<=4\ny>=-inf\ngen\n y\nend\n"
)


def read(path):
    return finished(read_file(path), str(path))


@pytest.mark.parametrize("size", [1, 2, 5, 999])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_runs_of_lines_make_up_the_text(tmp_path, size, encoding):
    content = "cafe 1\r\nb\rc\r\r\nZoë\n\nlast\x1a".encode(encoding)
    (path := tmp_path / "a").write_bytes(gzip.compress(content))
    runs = list(runs_of_lines(path, size))
    assert b"".join(runs).decode() == read_text(path) == "cafe 1\nb\nc\nZoë\n\nlast"
    assert all(run.endswith(b"\n") for run in runs[:-1])


@pytest.mark.parametrize("size", [1, 40])
@pytest.mark.parametrize(("text", "line"), [(LP, 6), (MPS, 15)], ids=["lp", "mps"])
def test_small_pieces_give_the_model_and_the_line_of_a_fault(tmp_path, monkeypatch, text, line, size):
    monkeypatch.setattr(model_text, "_PIECE", size)
    assert_same(read(saved(tmp_path, "a", text)), MODEL)
    with pytest.raises(InputError, match=f"line {line} .*5,25"):
        read(saved(tmp_path, "a", edited(text, "5.25", "5,25")))


def test_a_column_in_a_dropped_piece_is_no_header(tmp_path, monkeypatch):
    monkeypatch.setattr(model_text, "_PIECE", 1)
    text = "min\n x\nst\n c: x + 2 bin >= 1\ngeneral\n x\n bin\nend\n"
    assert read(saved(tmp_path, "a.lp", text)).integer.tolist() == [True, True]


def test_mps_sections_in_any_order_are_read_in_one_pass(tmp_path, monkeypatch):
    passes, tables_of = [], mps.tables_of
    monkeypatch.setattr(mps, "tables_of", lambda text: passes.append(text) or tables_of(text))
    head, *sections, end = re.split(r"\n(?=[A-Z]+\n)", edited(MPS, " G  need", "LAZYCONS\n G  need"))
    rng = random.Random(0)
    for count in range(1, 30):
        rng.shuffle(sections)
        rows = iter(sorted((each for each in sections if each.startswith(("ROWS", "LAZY"))), reverse=True))
        order = [next(rows) if each.startswith(("ROWS", "LAZY")) else each for each in sections]
        assert_same(read(saved(tmp_path, "a.mps", "\n".join([head, *order, end]))), MODEL)
        assert len(passes) == count


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
def test_an_accent_after_much_ascii(tmp_path, monkeypatch, text, encoding):
    monkeypatch.setattr(model_text, "_PIECE", 999)
    (tmp_path / "a").write_bytes((" \n" * 3000 + text).encode(encoding))
    assert_same(read(tmp_path / "a"), MODEL)


def test_damage_at_the_end_of_a_compressed_file_is_named(tmp_path):
    (tmp_path / "a.mps.gz").write_bytes(gzip.compress((MPS + "* more\n" * 2000).encode())[:-8] + bytes(8))
    with pytest.raises(InputError, match="damaged compressed"):
        read(tmp_path / "a.mps.gz")


def test_cutting_many_words_at_once_agrees_with_cutting_each(tmp_path, monkeypatch):
    def outcome(path):
        try:
            return read(path)
        except InputError:
            return None

    rng, accepted = random.Random(0), 0
    for _ in range(60):
        at = rng.randrange(len(GLUED))
        change = rng.choice(["", "20ft", "a-b", "1e", *" +-:<=e3.[]()"])
        path = saved(tmp_path, "a.lp", GLUED[:at] + change + GLUED[at + rng.randrange(2) :])
        at_once = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(lp_scan, "cut", lambda words, in_bounds: words)
            each = outcome(path)
        assert (at_once is None) == (each is None), path.read_text()
        if each:
            assert_same(at_once, each)
            accepted += 1
    assert accepted > 10

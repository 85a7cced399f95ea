import bz2
import codecs
import gzip
import lzma
import random

import pytest

from bipc.errors import InputError
from bipc.formats import text
from bipc.formats.text import read_text

TEXT = "café 1\nprix_€ 2\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_content_decides_compression_and_encoding(tmp_path, pack, encoding):
    for line_end in ("\n", "\r\n", "\r", "\r\r\n"):
        (tmp_path / "a.gz").write_bytes(pack(TEXT.replace("\n", line_end).encode(encoding)))
        assert read_text(tmp_path / "a.gz") == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"abc" * 99)[:-9], "truncated"),
        (bz2.compress(b"abc" * 99)[:-9], "truncated"),
        (lzma.compress(b"abc" * 99)[:-9], "truncated"),
        (gzip.compress(b"abc")[:-8] + bytes(8), "damaged"),
        (codecs.BOM_UTF16_LE + b"a\0b", "UTF-16"),
        (b"PK\x03\x04\x14\0\0\0abc", "zip"),
        (b"some words\0and more", "not text"),
        (gzip.compress(bytes(99)), "not text"),
    ],
    ids=range(8),
)
def test_damage_is_named(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a")


def test_a_mix_of_encodings_is_refused_and_not_garbled(tmp_path):
    (tmp_path / "a").write_bytes("* Zoë\n".encode("latin-1") + TEXT.encode())
    with pytest.raises(InputError, match="mixes UTF-8 with another encoding"):
        read_text(tmp_path / "a")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_few_letters_among_symbols_keep_their_spelling(tmp_path, encoding):
    rng = random.Random(0)
    for start in ["x", "BM", "BMW", "MZ", "ID3", "PK", "GIF", "RIFF"] * 5:
        name = "".join(rng.choices("éÅÄÖ€ß³°\N{EN DASH}_[],1x", k=rng.randint(1, 4)))
        content = f"{start}{name}é 1\n" * rng.choice([1, 50])
        (tmp_path / "a").write_bytes(content.encode(encoding))
        assert read_text(tmp_path / "a") == content


@pytest.mark.parametrize(("comment", "encoding"), [("Müller", "cp850"), ("日本語のコメントです", "cp932")])
def test_another_code_page_leaves_the_ascii_alone(tmp_path, comment, encoding):
    (tmp_path / "a").write_bytes(f"* {comment}\nx 1\n".encode(encoding))
    assert read_text(tmp_path / "a").split("\n")[1:] == ["x 1", ""]


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "a")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_size_limit_holds_after_decompression(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text, "LARGEST_TEXT", 1000)
    (tmp_path / "a").write_bytes(pack(b"a\n" * 500))
    assert len(read_text(tmp_path / "a")) == 1000
    (tmp_path / "a").write_bytes(pack(b"a\n" * 501))
    with pytest.raises(InputError, match="the limit"):
        read_text(tmp_path / "a")


def test_endless_line_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "LONGEST_LINE", 1000)
    (tmp_path / "a").write_bytes(b"a" * 1001)
    with pytest.raises(InputError, match="has a line of over"):
        read_text(tmp_path / "a")

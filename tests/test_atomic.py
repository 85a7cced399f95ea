import errno
import os
import resource
import stat
import subprocess
import sys
from contextlib import contextmanager

import pytest

from bipc.atomic import OutputError, atomic_file, atomic_folder


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@contextmanager
def disk_with_room_for(size):
    """Python ignores the signal that goes with this limit, so the write itself fails."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("before", [0o600, 0o664, 0o400])
def test_a_replaced_file_keeps_its_permissions_and_its_link(tmp_path, before):
    (real := tmp_path / "real").write_text("old")
    real.chmod(before)
    owner = (1234, 5678) if os.geteuid() == 0 else (os.geteuid(), real.stat().st_gid)
    os.chown(real, *owner)
    (link := tmp_path / "link").symlink_to("real")
    with atomic_file(link) as scratch:
        scratch.write_text("new")
        assert mode(scratch) == 0o600
    assert (link.is_symlink(), real.read_text(), mode(real)) == (True, "new", before)
    assert (real.stat().st_uid, real.stat().st_gid) == owner


def test_a_new_file_follows_the_umask(tmp_path):
    (tmp_path / "plain").touch()
    with atomic_file(tmp_path / "a" / "new") as scratch:
        scratch.write_text("new")
    assert mode(tmp_path / "a" / "new") == mode(tmp_path / "plain")


def test_a_replaced_folder_keeps_its_permissions_and_those_of_its_files(tmp_path):
    (folder := tmp_path / "folder").mkdir(0o750)
    (folder / "a").touch(0o600)
    with atomic_folder(folder) as scratch:
        (scratch / "a").write_text("new")
        assert mode(scratch) == 0o700
    assert (mode(folder), mode(folder / "a"), (folder / "a").read_text()) == (0o750, 0o600, "new")


def test_a_full_disk_names_the_file_and_keeps_the_old_one(tmp_path):
    (folder := tmp_path / "folder").mkdir()
    (folder / "a").write_text("old")
    message = r"folder/a cannot be written: .* Free some disk space"
    with pytest.raises(OutputError, match=message), disk_with_room_for(9), atomic_file(folder / "a") as scratch:
        scratch.write_text("new" * 9)
    with (
        pytest.raises(OutputError, match=message) as raised,
        disk_with_room_for(9),
        atomic_folder(folder) as outer,
        atomic_file(outer / "a") as scratch,
    ):
        scratch.write_text("new" * 9)
    assert raised.value.errno == errno.EFBIG
    assert (sorted(tmp_path.rglob("*")), (folder / "a").read_text()) == ([folder, folder / "a"], "old")


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_file(pipe) as scratch:
        scratch.write_text("new")
    assert (os.read(reader, 9), pipe.is_fifo()) == (b"new", True)
    os.close(reader)


@pytest.mark.parametrize(("how", "kept"), [("w", ""), ("a", "log\n")])
def test_redirected_standard_output_is_written_to_in_order(tmp_path, how, kept):
    (log := tmp_path / "log").write_text("log\n")
    program = """
from pathlib import Path
from bipc.atomic import atomic_file
print("before")
with atomic_file(Path("/dev/stdout")) as scratch:
    scratch.write_text("plan\\n")
print("after")
"""
    with log.open(how) as file:
        subprocess.run([sys.executable, "-c", program], stdout=file, check=True)
    assert log.read_text() == f"{kept}before\nplan\nafter\n"

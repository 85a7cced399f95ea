"""The line that shows a running solve on a terminal."""

import os
import pty
import re
import sys

from bipc.cli.main import main
from bipc.formats.write import write_mps
from tests.models import market_split


def test_a_terminal_gets_one_line_that_updates(tmp_path, monkeypatch):
    write_mps(market_split(6), tmp_path / "hard.mps")
    screen, device = pty.openpty()
    with open(device, "w") as terminal, monkeypatch.context() as patch:
        patch.setenv("TERM", "xterm")
        patch.setattr(sys, "stderr", terminal)
        assert main(["solve", str(tmp_path / "hard.mps"), "--time-limit", "0.6", "--solver", "highs"]) == 0
        os.set_blocking(screen, False)
        shown = os.read(screen, 2**16).decode()
    os.close(screen)
    _, *drawn = shown.split("\r\x1b[K")
    lines = [line for line in drawn if " s " in line]
    assert len(lines) > 1 and not any("\n" in line for line in lines)
    assert all(re.fullmatch(r" *[\d.]+ s  objective \S+  bound \S+  gap \S+", line) for line in lines)
    assert any(re.search(r"objective \d", line) for line in lines)

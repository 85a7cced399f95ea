import numpy as np
import pytest

import bipc
from benchmarks import reading


def test_the_table_has_the_ratios(capsys):
    reading.report([reading.File("bipc", "long rows", "mps.gz")], megabytes=0.1)
    header, _, row = (line.strip("| ").split(" | ") for line in capsys.readouterr().out.strip().splitlines())
    figures = dict(zip(header, row, strict=True))
    assert figures["nonzeros"] == "12,000"
    assert float(figures["time ratio"]) > 0
    assert float(figures["with imports"]) > 0


@pytest.mark.parametrize("file", reading.FILES, ids=" ".join)
def test_each_file_holds_the_model(tmp_path, monkeypatch, file):
    monkeypatch.setattr(reading, "SAMPLE_COLUMNS", 60)
    path = tmp_path / f"a.{file.ending}"
    assert reading.write(path, file.writer, file.shape, megabytes=0.001) >= 1000
    found, expected = bipc.read(path), reading.model(reading.SHAPES[file.shape], 60)
    order = [found.column_names.index(name) for name in expected.column_names]
    for part in ("cost", "upper", "integer"):
        np.testing.assert_allclose(getattr(found, part)[order], getattr(expected, part), rtol=1e-9)
    np.testing.assert_allclose(found.matrix.sum(axis=0)[order], expected.matrix.sum(axis=0), atol=1e-9)

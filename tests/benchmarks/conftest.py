import pytest

from benchmarks.quick import references


@pytest.fixture
def own_references(tmp_path, monkeypatch):
    """An empty file in place of the tracked one."""
    monkeypatch.setattr(references, "FILE", tmp_path / "references.csv")
    references.FILE.write_text("problem,instance,value,origin\n")

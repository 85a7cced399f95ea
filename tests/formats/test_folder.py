import pytest

from bipc.errors import InputError
from bipc.formats.folder import model_files, solution_beside


def fill(folder, *names):
    for name in names:
        (folder / name).touch()


def test_models_come_in_natural_order_without_strays(tmp_path):
    models = ["week 1.lp.xz", "Week 2.MPS.GZ", "week 10.mps", "week 10.1.mps"]
    fill(tmp_path, *models, "._week 1.mps", ".hidden.lp", "notes.txt", "week 1.sol", "old.mps.bak", "data.gz")
    (tmp_path / "folder.mps").mkdir()
    assert [path.name for path in model_files(tmp_path)] == models


def test_unusable_folders(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        model_files(tmp_path / "nowhere")
    with pytest.raises(InputError, match="no model files"):
        model_files(tmp_path)
    fill(tmp_path, "a.mps", "a.lp.gz")
    with pytest.raises(InputError, match=r"a\.lp\.gz and a\.mps"):
        model_files(tmp_path)
    with pytest.raises(InputError, match="not a folder"):
        model_files(tmp_path / "a.mps")


@pytest.mark.parametrize("name", ["a[1].sol", "a[1].SOL.bz2", "a[1].mps.sol", "a[1].mps.gz.sol"])
def test_solution_is_found_by_the_instance_name(tmp_path, name):
    fill(tmp_path, "a[1].mps.gz", "a[1].2.sol", "a[1]0.sol")
    assert solution_beside(tmp_path / "a[1].mps.gz") is None
    fill(tmp_path, name)
    assert solution_beside(tmp_path / "a[1].mps.gz") == tmp_path / name
    fill(tmp_path, "a[1].sol.xz")
    with pytest.raises(InputError, match="two solutions"):
        solution_beside(tmp_path / "a[1].mps.gz")

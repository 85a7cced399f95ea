import numpy as np
import pytest

from bipc.errors import InputError
from bipc.storage import Record
from bipc.tasks import Store
from tests.tasks.processes import PATIENCE, script


def test_any_key_round_trips_inside_the_folder(tmp_path):
    store = Store(tmp_path / "store")
    keys = ["abc", "ABC", "../up", "", "é" * 400]
    for number, key in enumerate(keys):
        assert store.get(key) is None
        store.put(key, Record({"number": number}, {"plan": np.arange(number)}))
    assert [store.get(key).arrays["plan"].tolist() for key in keys] == [list(range(n)) for n in range(5)]
    assert [path.name for path in tmp_path.iterdir()] == ["store"]
    assert store.damaged == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-9],
        lambda data: data[:-1] + b"\7",
        lambda data: data.replace(b"4.5", b"4.6"),
    ],
    ids=["empty", "cut short", "array changed", "fact changed"],
)
def test_a_damaged_entry_is_counted_and_missing(tmp_path, damage):
    store = Store(tmp_path)
    store.put("key", Record({"objective": 4.5}, {"plan": np.arange(9)}))
    store.path("key").write_bytes(damage(store.path("key").read_bytes()))
    assert store.get("key") is None
    assert store.get("key") is None
    assert store.damaged == 1


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot hold results"):
        Store(tmp_path / "file")


def test_a_full_disk_stops_the_run_and_damages_nothing(tmp_path):
    code = """
import resource
from bipc.errors import BipcError
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
tasks = [Task(str(n), str(n), jobs.square, (n,), 90) for n in (3, 100_000)]
try:
    with Runner(Resources(jobs=1), Store(Path(sys.argv[1])), progress=False) as runner:
        list(runner.run(tasks, total=2, description="label"))
except BipcError as error:
    print(error)
"""
    with script(code, tmp_path) as process:
        assert "Free some disk space" in process.communicate(timeout=PATIENCE)[0]
    assert [path.name for path in tmp_path.iterdir()] == ["3.safetensors"]
    assert Store(tmp_path).get("3").facts["square"] == 9


def test_the_records_that_a_run_used_can_be_carried_to_another_store(tmp_path):
    for key in ("read", "unused", "damaged"):
        Store(tmp_path / "here").put(key, Record({"from": "here"}))
    here, there = Store(tmp_path / "here", copies=tmp_path / "carried"), Store(tmp_path / "there")
    assert here.get("read") and here.get("damaged") and not here.get("missing")
    here.put("Written, too", Record({"from": "here"}))
    (tmp_path / "carried/damaged.safetensors").write_text("cut")
    for key in ("read", "damaged"):
        there.put(key, Record({"from": "there"}))
    there.take_in(tmp_path / "carried")
    assert [there.get(key).facts["from"] for key in ("read", "Written, too", "damaged")] == ["here", "here", "there"]
    assert there.get("unused") is None
    assert list((tmp_path / "carried").iterdir()) == []

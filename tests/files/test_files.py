import pytest

from hetann_spark.errors import InputError
from hetann_spark.files.address import Address, escape_glob, fixed_folder, is_glob
from hetann_spark.files.locations import locate, needs_spark
from hetann_spark.files.locks import FileLock
from hetann_spark.files.resolve import filesystem, literal_path, spark_path
from hetann_spark.readers.stored.input_file import spark_can_open
from tests.files import rules


@pytest.mark.parametrize("rule", rules.ALL)
def test_the_rules_of_file_systems(tmp_path, rule):
    rule(filesystem(None, str(tmp_path)), str(tmp_path))


@pytest.mark.parametrize(
    "authority", ["", "host", "host:8020", "user@host:8020", "[::1]:8020", "box@a.b.example"]
)
def test_the_authority_of_an_address_is_no_part_of_a_name_or_a_glob(authority):
    start = f"hdfs://{authority}"
    assert Address.of(f"{start}/a/b#c?.txt") == ("hdfs", authority, "/a/b#c?.txt")
    assert spark_can_open(f"{start}/a/b.txt") and not spark_can_open(f"{start}/a/12:30.txt")
    assert not is_glob(f"{start}/a/b.txt") and is_glob(f"{start}/a/[bc].txt")
    assert Address.of(fixed_folder(f"{start}/a/*/b.txt")) == ("hdfs", authority, "/a/")
    assert Address.of(escape_glob(f"{start}/a[1]")) == ("hdfs", authority, r"/a\[1\]")


def test_paths_for_spark(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert spark_path(None, "a [1]") == f"file://{tmp_path}/a [1]"
    assert literal_path(None, "a [1]*") == rf"file:{tmp_path}/a \[1\]\*"


def test_listing_keeps_underscores_and_drops_bookkeeping(tmp_path):
    for name in ("_a.csv", "b/c [1].csv", "_SUCCESS", ".b.crc", "_temporary/0/d.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x")

    def names(location):
        files = locate(None, f"{tmp_path}/{location}").files
        return [file.path.removeprefix(f"{tmp_path}/") for file in files]

    assert names("") == names("**/*.csv") == ["_a.csv", "b/c [1].csv"]
    assert names("b/c [1].csv") == ["b/c [1].csv"]
    with pytest.raises(InputError, match=r"does not exist.*'_a\.csv'"):
        names("a.csv")
    (tmp_path / "_delta_log").mkdir()
    (tmp_path / "_delta_log/0.json").write_text("{}")
    with pytest.raises(InputError, match="Delta"):
        names("")


def test_only_tables_and_remote_paths_need_spark():
    assert all(map(needs_spark, ["shop.products", "table:a", "hdfs://name/a"]))
    assert not any(map(needs_spark, ["missing.csv", "a/b", "file:///a"]))


def test_a_lock_is_lost_with_its_file_and_leaves_none(tmp_path):
    first, second = (FileLock(str(tmp_path / "new")) for _ in range(2))
    assert first.acquire() and first.acquire() and not second.acquire()
    (tmp_path / "new" / "lock").unlink()
    assert second.acquire() and not first.is_held() and not first.acquire()
    first.release()
    assert second.is_held()
    second.release()
    assert not list((tmp_path / "new").iterdir()) and first.acquire()

import pytest

from hetann_spark.errors import InputError
from hetann_spark.io.fs.base import CHUNK_BYTES, join
from hetann_spark.io.fs.locations import locate, needs_spark
from hetann_spark.io.fs.resolve import filesystem, literal_path, spark_path


@pytest.fixture(params=["local", "hadoop"])
def place(request, tmp_path):
    if request.param == "local":
        return filesystem(None, str(tmp_path)), str(tmp_path)
    root = request.getfixturevalue("mount")
    return filesystem(request.getfixturevalue("spark"), root), root


def test_file_systems_behave_alike(place, tmp_path):
    system, root = place
    path, data = join(root, "a [1]", "_b.bin"), bytes(range(256)) * (CHUNK_BYTES // 200)
    system.write_bytes(path, b"old")
    system.write_bytes(path, data)
    assert (tmp_path / "a [1]" / "_b.bin").read_bytes() == system.read_bytes(path) == data
    assert system.read_bytes(path, 3) == data[:3]
    assert [(file.path, file.size) for file in system.list_files(root)] == [(path, len(data))]
    assert system.glob(join(root, "a*", "*.{bin,txt}")) == [path]

    system.make_dirs(join(root, "taken"))
    with pytest.raises(FileExistsError):
        system.rename(join(root, "a [1]"), join(root, "taken"))
    system.rename(join(root, "a [1]"), join(root, "c"))
    for name in ("c", "taken"):
        system.delete_if_empty(join(root, name))
    assert system.list_names(root) == ["c"]
    system.delete(join(root, "c"))
    assert not system.exists(join(root, "c"))
    with pytest.raises(FileNotFoundError):
        system.read_bytes(path)


def test_a_failed_write_leaves_the_old_file(place):
    system, root = place

    def chunks():
        yield b"half"
        raise OSError("gone")

    system.write_bytes(join(root, "a"), b"old")
    with pytest.raises(OSError, match="gone"):
        system.write_chunks(join(root, "a"), chunks())
    assert system.list_names(root) == ["a"]
    assert system.read_bytes(join(root, "a")) == b"old"


def test_a_path_without_a_scheme_follows_the_default_file_system(spark, mount, tmp_path):
    (tmp_path / "a").write_text("mounted")
    spark.conf.set("fs.defaultFS", mount.removesuffix("data"))
    try:
        assert filesystem(spark, "/data/a").read_bytes("/data/a") == b"mounted"
        assert filesystem(spark, tmp_path.as_uri()).is_local
    finally:
        spark.conf.unset("fs.defaultFS")


def test_paths_for_spark(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert spark_path(None, "a [1]") == f"file://{tmp_path}/a [1]"
    assert literal_path(None, "a [1]*") == rf"file://{tmp_path}/a \[1\]\*"


def test_listing_keeps_underscores_and_drops_bookkeeping(saved, tmp_path):
    for name in ("_a.csv", "b/c [1].csv", "_SUCCESS", ".b.crc", "_temporary/0/d.csv"):
        saved(name, "x")

    def names(location):
        files = locate(None, f"{tmp_path}/{location}").files
        return [file.path.removeprefix(f"{tmp_path}/") for file in files]

    assert names("") == names("**/*.csv") == ["_a.csv", "b/c [1].csv"]
    assert names("b/c [1].csv") == ["b/c [1].csv"]
    with pytest.raises(InputError, match=r"does not exist.*'_a\.csv'"):
        names("a.csv")
    saved("_delta_log/0.json", "{}")
    with pytest.raises(InputError, match="Delta"):
        names("")


def test_only_tables_and_remote_paths_need_spark():
    assert all(map(needs_spark, ["shop.products", "table:a", "hdfs://name/a"]))
    assert not any(map(needs_spark, ["missing.csv", "a/b", "file:///a"]))

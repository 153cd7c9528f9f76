"""What every file system must do, in an empty folder."""

import pytest

from hetann_spark.files.base import CHUNK_BYTES, join


def files_are_written_listed_renamed_and_removed(system, root):
    path, data = join(root, "a [1]", "_b.bin"), bytes(range(256)) * (CHUNK_BYTES // 200)
    system.write_bytes(path, b"old")
    system.write_bytes(path, data)
    assert system.read_bytes(path) == data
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


def a_failed_write_leaves_the_old_file(system, root):

    def chunks():
        yield b"half"
        raise OSError("gone")

    system.write_bytes(join(root, "a"), b"old")
    with pytest.raises(OSError, match="gone"):
        system.write_chunks(join(root, "a"), chunks())
    assert system.list_names(root) == ["a"]
    assert system.read_bytes(join(root, "a")) == b"old"


def parts_are_joined_in_order_and_used_up(system, root):
    for contents in ([b"head", b"x" * (CHUNK_BYTES + 1), b"foot"], [b"alone"], []):
        parts = [join(root, "parts", str(-at)) for at in range(len(contents))]
        for part, content in zip(parts, contents, strict=True):
            system.write_bytes(part, content)
        system.concatenate(parts, join(root, "whole"))
        assert system.read_bytes(join(root, "whole")) == b"".join(contents)
        assert [file.path for file in system.list_files(root)] == [join(root, "whole")]


ALL = (
    files_are_written_listed_renamed_and_removed,
    a_failed_write_leaves_the_old_file,
    parts_are_joined_in_order_and_used_up,
)

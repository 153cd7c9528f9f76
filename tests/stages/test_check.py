import gzip
import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hetann_spark.engine.messages import Kind
from hetann_spark.errors import InputError
from hetann_spark.readers.columns import PLACE
from hetann_spark.readers.sources import frame_rows, read_side
from hetann_spark.readers.stored import bounds, input_file

MESSY = [
    "('a', 'é')",
    "('b', NULL)",
    "('same', 'x')",
    "('same', 'x')",
    "('differs', 'x')",
    "('differs', 'y')",
    "(' ', 'x')",
    "(NULL, 'x')",
    "('bytes', CAST(X'FF' AS STRING))",
    "('long', 'more than ten')",
]


def rows(spark, values):
    frame = spark.sql(f"SELECT * FROM VALUES {', '.join(values)} AS t(id, text)")
    return frame_rows(frame, id_column="id", content_columns=["text"], side="left")


def file_rows(spark, path, data):
    path.write_bytes(data)
    return read_side(
        spark, str(path), id_column="id", content_columns=["text"], content="text"
    ).rows


def test_skipping_does_not_depend_on_order(spark, check, monkeypatch):
    monkeypatch.setattr(bounds, "MAX_DOCUMENT_BYTES", 10)
    sides = check(rows(spark, MESSY), rows(spark, MESSY[::-1]).repartition(3), on_bad_rows="skip")
    for side in sides:
        assert (side.count, side.totals.entries, side.skipped_count) == (3, 2, 7)
        assert sorted(side.ids().collect()) == [("a",), ("b",), ("same",)]
    reasons = sorted((row.id or "", row.reason) for row in sides[1].skipped.collect())
    assert [name for name, _ in reasons] == ["", " ", "bytes", "differs", "differs", "long", "same"]
    words = ["no id", "no id", "UTF-8", "different", "different", "limit", "same content"]
    assert all(word in reason for word, (_, reason) in zip(words, reasons, strict=True))

    kept, changed = check(rows(spark, MESSY[:3]), rows(spark, ["('a', 'e')", *MESSY[1:3]]))
    assert (
        sides[0].totals.digest
        == sides[1].totals.digest
        == kept.totals.digest
        != changed.totals.digest
    )
    assert kept.skipped is None


def test_a_bad_row_stops_the_run_and_is_named(spark, check, tmp_path):
    bad = file_rows(spark, tmp_path / "a.jsonl", b'{"id":7,"text":"a"}\n{oops\n{"id":7,"text":"a"}')
    with pytest.raises(InputError) as error:
        check(rows(spark, MESSY[:1]), bad)
    for part in ("right side has 2", "a.jsonl, line 2", "line 3 (id '7')", "--on-bad-rows skip"):
        assert part in str(error.value)


def test_json_ids_are_integers_only_if_all_are(spark, check, tmp_path):
    start = b'{"id": 9223372036854775807, "text": "%s"}\n' % (b"a" * (1 << 20))
    late = b'{"id": 1, "text": "%s"}\n{"id": "007"}' % (b"a" * (1 << 20))
    left, right = check(
        file_rows(spark, tmp_path / "a.jsonl", start),
        file_rows(spark, tmp_path / "b.jsonl", start + late),
    )
    assert left.ids().collect() == [(2**63 - 1,)]
    assert {row.id for row in right.ids().collect()} == {
        str(2**63 - 1),
        "1",
        "007",
    }


def test_features_and_an_empty_side(spark, check):
    features = rows(spark, ["(1, array(1, 2, 3))", "(2, NULL)"])
    left, right = check(features, features.limit(0), features_column="text")
    assert (left.count, left.totals.entries, right.count, right.totals.entries) == (2, 3, 0, 0)


def test_a_gzip_file_that_is_cut_short(monkeypatch, spark, check, tmp_path):
    lines = [
        b'{"id": %d, "text": "%s"}\n' % (at, os.urandom(500).hex().encode()) for at in range(3000)
    ]
    monkeypatch.setattr(input_file, "_EARLY_BYTES", 0)  # as for a large file
    cut = file_rows(spark, tmp_path / "a.jsonl.gz", gzip.compress(b"".join(lines), 1)[:-5000])
    with pytest.raises(InputError, match=r"a\.jsonl\.gz.*cut short"):
        check(cut, rows(spark, MESSY[:1]), on_bad_rows="skip")


@pytest.mark.end_to_end
def test_lists_that_tasks_fetch_from_parquet_belong_to_their_rows(spark, check, tmp_path):
    ids = [None, *range(1, 30_000)]
    lists = [[n, None, -n] if n % 7 else None for n in range(len(ids))]
    table, folder = pa.table({"id": ids, "f": lists}), tmp_path / "a +%20é"
    folder.mkdir()
    pq.write_table(table[:29_000], folder / "a.parquet", row_group_size=9000)
    pq.write_table(table[29_000:], folder / "b.parquet")
    spark.conf.set("spark.sql.files.maxPartitionBytes", 200_000)
    try:
        source = read_side(spark, folder, id_column="id", content_columns=["f"], content="features")
        side = check(source, features_column="f", on_bad_rows="skip")
    finally:
        spark.conf.unset("spark.sql.files.maxPartitionBytes")
    found = {}
    for _, _, part in side.parts.messages.collect(Kind("part ")):
        words = pa.ListArray.from_arrays(
            part.bags.offsets, part.bags.words.take(part.bags.features)
        )
        found |= dict(zip(part.ids.to_pylist(), words.to_pylist(), strict=True))
    assert PLACE in source.rows.columns and side.skipped_count == 1
    assert found == {n: [str(n), str(-n)] * (n % 7 > 0) for n in ids[1:]}

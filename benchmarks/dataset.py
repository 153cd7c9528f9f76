"""Two collections and their gold pairs in a folder, in any of the benchmark's three layouts."""

import io
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
from pyarrow import csv, json, parquet

SIDES = ("left", "right")
PAIR = ["left_id", "right_id"]

_PRODUCTS = {"left": "abt.csv", "right": "buy.csv", "gold": "abt_buy_perfect_mapping.csv"}
_CORPUS = {"left": "left.jsonl.gz", "right": "right.jsonl.gz", "gold": "gold.tsv.gz"}


@dataclass(frozen=True)
class Dataset:
    folder: Path

    @property
    def is_generated(self) -> bool:
        return (self.folder / "left").is_dir()

    @property
    def has_features(self) -> bool:
        first = next(self.path("left").glob("*.parquet"), None) if self.is_generated else None
        return first is not None and "features" in parquet.read_schema(first).names

    @property
    def dictionary(self) -> Path | None:
        return next(self.folder.glob("dictionary*"), None)

    @property
    def flags(self) -> tuple[str, ...]:
        """What `hetann match` needs to be told about the columns."""
        if self._is_products:
            return "--tokens", "characters", "--text-column", "name", "--text-column", "description"
        return ("--features-column", "features") if self.has_features else ()

    def path(self, part: str) -> Path:
        """Of "left", "right" or "gold"."""
        if self.is_generated:
            return self.folder / part
        return self.folder / (_PRODUCTS if self._is_products else _CORPUS)[part]

    def table(self, side: str) -> pa.Table:
        if self.is_generated:
            return parquet.read_table(self.path(side))
        if self._is_products:
            return _read_products(self.path(side))
        schema = pa.schema([("id", pa.string()), ("text", pa.string())])
        return json.read_json(self.path(side), parse_options=json.ParseOptions(schema))

    def texts(self, table: pa.Table) -> list[str]:
        names = ["name", "description"] if self._is_products else ["text"]
        return [" ".join(row.values()) for row in table.select(names).to_pylist()]

    def gold(self) -> pa.Table:
        if self.is_generated:
            return parquet.read_table(self.path("gold"))
        return csv.read_csv(
            self.path("gold"),
            csv.ReadOptions(column_names=PAIR, skip_rows=1),
            csv.ParseOptions(delimiter="," if self._is_products else "\t"),
            csv.ConvertOptions(column_types=dict.fromkeys(PAIR, pa.string())),
        )

    @property
    def _is_products(self) -> bool:
        return (self.folder / _PRODUCTS["left"]).exists()


def _read_products(path: Path) -> pa.Table:
    try:
        text = path.read_text(encoding="utf-8")
    except UnicodeDecodeError:  # the two files were published in different encodings
        text = path.read_text(encoding="windows-1252")
    types = dict.fromkeys(("id", "name", "description"), pa.string())
    options = csv.ConvertOptions(column_types=types, include_columns=list(types))
    return csv.read_csv(io.BytesIO(text.encode()), convert_options=options)

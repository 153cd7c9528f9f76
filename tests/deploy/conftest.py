from types import SimpleNamespace

import pyarrow.parquet as pq
import pytest

from hetann_spark.synthetic.recipe import Recipe
from hetann_spark.synthetic.rows import gold_pairs, side_rows


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Two made-up languages, in files, with their true pairs."""
    folder = tmp_path_factory.mktemp("corpus")
    recipe = Recipe(kind="text", documents=400, coordinates=3000, alike=0.5)
    files = {side: folder / f"{side}.parquet" for side in ("left", "right")}
    for side, path in files.items():
        pq.write_table(side_rows(recipe, side), path)
    gold = set(zip(*gold_pairs(recipe).to_pydict().values(), strict=True))
    return SimpleNamespace(**files, gold=gold)

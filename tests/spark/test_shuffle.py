import os
import pickle

import numpy as np
import pytest
from pyspark.sql import functions as F

from hetann_spark.spark import shuffle
from hetann_spark.spark.serialise import deserialise, serialise


@pytest.mark.end_to_end
def test_each_address_gets_a_partition_of_its_own(spark):
    slots = spark.createDataFrame(list(enumerate(shuffle._slots(7))), "address int, slot int")
    placed = slots.repartition(7, "slot").select("address", F.spark_partition_id())
    assert sorted(map(tuple, placed.collect())) == [(n, n) for n in range(7)]


def test_a_work_file_cannot_name_a_function():
    with pytest.raises(pickle.UnpicklingError, match="not data"):
        deserialise(pickle.dumps(os.getcwd))


@pytest.mark.parametrize("extremes", [(7, 7), (0, 255), (0, 256), (-1, 5), (3, 2**16), (0, 2**40)])
def test_arrays_come_back_whole_and_writable(extremes):
    values = np.resize(np.array(extremes), (5000, 2))
    back = deserialise(serialise(values))
    assert back.dtype == values.dtype and back.flags.writeable and np.array_equal(back, values)

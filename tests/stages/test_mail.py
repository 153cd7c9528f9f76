import os
import pickle

import pytest
from pyspark.sql import functions as F

from hetann_spark.stages import mail


@pytest.mark.end_to_end
def test_each_address_gets_a_partition_of_its_own(spark):
    slots = spark.createDataFrame(list(enumerate(mail._slots(7))), "address int, slot int")
    placed = slots.repartition(7, "slot").select("address", F.spark_partition_id())
    assert sorted(map(tuple, placed.collect())) == [(n, n) for n in range(7)]


def test_a_work_file_cannot_name_a_function():
    with pytest.raises(pickle.UnpicklingError, match="not data"):
        mail.unseal(pickle.dumps(os.getcwd))

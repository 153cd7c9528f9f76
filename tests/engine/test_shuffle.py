import os
import pickle

import numpy as np
import pytest
from pyspark.sql import functions as F

from hetann_spark.engine import checkpoints, shuffle
from hetann_spark.engine.messages import Kind, Message
from hetann_spark.engine.serialise import deserialise, serialise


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


@pytest.mark.end_to_end
@pytest.mark.parametrize(("most_direct", "in_files"), [(256, True), (4, False), (4, True)])
def test_every_message_arrives_once(spark, monkeypatch, tmp_path, most_direct, in_files):
    monkeypatch.setattr(shuffle, "_MOST_DIRECT", most_direct)
    monkeypatch.setattr(checkpoints, "is_one_machine", lambda _: in_files)

    large = Kind("large")

    def send(batches):
        for sender in (one for batch in batches for one in batch[0].to_pylist()):
            for address in range(14):
                yield Message(address, "large", np.full(5000, sender * address))
                yield Message(address, "small", sender)

    def answer(address, received):
        yield Message(address, "sum", (sorted(received["small"]), sum(received.stream(large))))

    def build():
        sent = shuffle.from_rows(spark.range(0, 5, 1, 5), send)
        return shuffle.exchange([sent], answer, 7, streamed="large", addresses=14)

    space = checkpoints.Workspace(spark, str(tmp_path), 2)
    space.checkpoint("step", build)
    found = [(at, senders, set(sums)) for at, _, (senders, sums) in space.collect("step", "sum")]
    assert found == [(at, [0, 1, 2, 3, 4], {10 * at}) for at in range(14)]
    assert len(list(tmp_path.glob("step.files/*"))) == 14 * in_files

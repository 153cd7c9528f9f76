import pytest

from hetann_spark.cli import main


@pytest.fixture
def hetann(spark, capsys):
    def run(*arguments, status=0):
        code = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return run

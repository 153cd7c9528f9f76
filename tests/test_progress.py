import logging

import pytest

from hetann_spark.console.progress import Progress


def speak(progress):
    with progress.stage("read", "Reading"):
        progress.say("  100% read")


def test_a_host_that_logs_takes_the_progress_and_the_warnings(caplog, capsys):
    caplog.set_level(logging.INFO, "hetann_spark")
    speak(progress := Progress(quiet=False))
    with pytest.warns(UserWarning, match="Few pairs"):
        progress.warn("Few pairs")
    said = [(record.levelname, record.getMessage()) for record in caplog.records]
    assert said == [("INFO", "Reading"), ("INFO", "100% read"), ("WARNING", "Few pairs")]
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("level", "is_command"), [("WARNING", False), ("INFO", True)])
def test_otherwise_and_in_the_command_progress_is_shown(caplog, capsys, level, is_command):
    caplog.set_level(level, "hetann_spark")
    speak(Progress(quiet=False, is_command=is_command))
    assert capsys.readouterr().err == "Reading\n  100% read\n"

import re
import shlex
from pathlib import Path

from hetann_spark.cli import main

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()


def test_the_examples_run_and_give_the_pairs_shown(spark, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^hetann (.*)", README, re.M)
    assert [main(shlex.split(command)) for command in commands] == [0, 0, 0]
    assert "F1         1.0000" in capsys.readouterr().out
    written = (tmp_path / "out/example/matches.tsv").read_text()
    shown = re.findall(r"^(en-\S+) +(de-\S+)", README, re.M)
    assert shown and all(f"{left}\t{right}\t" in written for left, right in shown)

    (code,) = re.findall(r"```python\n(.*?)```", README, re.S)
    names = {}
    exec(code.replace('"examples/', f'"{ROOT}/examples/'), names)
    assert names["matches"].count() == len(written.splitlines()) - 1

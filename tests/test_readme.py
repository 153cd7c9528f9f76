import re
import shlex
from pathlib import Path

import pytest

from hetann_spark.cli import main

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()


@pytest.mark.slow
def test_the_examples_run_and_give_the_pairs_shown(spark, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^hetann (.*)", README.replace("\\\n", ""), re.M)
    assert [main(shlex.split(command, comments=True)) for command in commands] == [0, 0, 0]
    assert "'5' were not matched: they lost to a rival" in capsys.readouterr().out
    written = Path("out/first/matches.tsv").read_text()
    shown = re.findall(r"^(\d+) +(\d+) +\S+ +\S+ +(.*?)…", README, re.M)
    assert shown and all(
        re.search(rf"\n{a}\t{b}\t\S+\t\S+\t{text}", written) for a, b, text in shown
    )

    (code,) = re.findall(r"```python\n(.*?)```", README, re.S)
    exec(code, names := {})
    gold = {tuple(line.split()) for line in Path("examples/gold.tsv").read_text().splitlines()[1:]}
    assert set(map(tuple, names["matches"].values[:, :2])) == gold


def test_links_between_the_pages_lead_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    broken = []
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []

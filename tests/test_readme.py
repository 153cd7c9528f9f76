import re
import shlex
import subprocess
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from threading import Thread

import pandas as pd
import pytest
from translate.storage.tmx import tmxfile

from hetann_spark.cli import main
from tests.languages import made_up_words
from tests.sites import ENGLISH, GERMAN, PAGES, page, paragraphs

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()


@pytest.mark.slow
def test_the_first_example_crawls_a_site_and_gets_its_pairs(spark, tmp_path, monkeypatch):
    (site := tmp_path / "site").mkdir()
    names = made_up_words(2 * PAGES, 0)  # they say nothing of the pairs
    for at, name in enumerate(names):
        html = page(
            paragraphs((ENGLISH, GERMAN)[at % 2], at // 2), "<link href=a.css rel=stylesheet>"
        )
        (site / f"{name}.html").write_text(html)
    (site / "a.css").write_text("p {}")
    monkeypatch.chdir(tmp_path)
    crawl, match = (re.findall(rf"^{name} .*", README, re.M)[0] for name in ("wget", "hetann"))
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/"
        flags = [one for one in shlex.split(crawl, comments=True) if "://" not in one]
        subprocess.run([*flags, "--no-proxy", "--quiet", url], check=True, timeout=60)
        server.shutdown()
    assert match == "hetann match crawl.warc.gz --left-language en -o out --sentences --format tmx"
    assert main(match.split()[1:]) == 0
    urls, found = [f"{url}{name}.html" for name in names], pd.read_table("out/matches.tsv")
    assert set(map(tuple, found.values[:, :2])) == set(zip(urls[::2], urls[1::2], strict=True))
    units = {(one.source, one.target) for one in tmxfile.parsefile("out/sentences.tmx").units}
    gold = set(zip(ENGLISH[: 3 * PAGES], GERMAN, strict=False))
    assert len(units & gold) >= 0.95 * max(len(gold), len(units))


@pytest.mark.slow
def test_the_examples_run_and_give_the_pairs_shown(spark, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^hetann (.*)", README.replace("\\\n", ""), re.M)
    assert [main(shlex.split(command, comments=True)) for command in commands[1:]] == [0, 0, 0]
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
    def anchors(one):
        titles = re.findall(r"^#+ (.*)", one.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    broken = []
    for one in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", one.read_text()):
            target = one.parent / path if path else one
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((one.name, path, anchor))
    assert broken == []

import json
import math
import subprocess
import sys
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import pyarrow as pa
import pytest

import hetann_spark
from hetann_spark.core.judge.reasons import REASONS
from hetann_spark.core.sentences.sample import Shown
from hetann_spark.report import charts
from hetann_spark.report.page import render_page, with_sentences
from hetann_spark.report.samples import Excerpt, Sample
from hetann_spark.settings.declared import Settings
from hetann_spark.stages.judge.judge import Judged
from hetann_spark.stages.judge.tally import Example

MARKUP = '"><script>document.title="x"</script><img src=x.png>{{ 7 * 7 }}&amp;'
JAPANESE = "嵐のため、本日のフェリーは90分遅れて出航します。乗船券は次の便でも有効です。"
ARABIC = "ستغادر العبّارة اليوم متأخرة 90 دقيقة بسبب العاصفة. تبقى التذاكر صالحة للرحلة التالية."
HEBREW = "הספרייה פתוחה גם ביום ראשון, בין 10:00 ל-18:00."


def figures(**changes):
    counts = {"": (100, 120), "_distinct": (95, 120), "_featureless": (3, 0), "_skipped": (0, 4)}
    return {
        "written_by": "1.2.3",
        "inputs": {"left": "/data/ja.jsonl", "right": "/data/ar.jsonl"},
        "result": "matches",
        "matches": 70,
        "selected": 90,
        "mean_probability": 0.97,
        "score_histogram": {"kept": [0, 0, 10, 60], "cut": [15, 0, 5, 0]},
        "documents": {
            side + name: count
            for name, both in counts.items()
            for side, count in zip(("left", "right"), both, strict=True)
        },
        "start": "dictionary",
        "start_links": [["ferry", "フェリー"]],
        "dictionary": {"entries": 9, "used": 4, "left_coverage": 0.4, "right_coverage": 0.3},
        "languages": None,
        "groups": None,
        "lambda_cut": 0.25,
        "tries": 4,
        "comparisons": 600,
        "estimated_recall": 0.9,
        "estimated_result_recall": 0.81,
        "estimated_precision": 0.93,
        "labels": None,
        "untranslated": None,
        "addresses": None,
        "encoder": None,
        "passed_over": {},
        "estimated_paired_share": 0.84,
        "score_weights": {"coordinates": 0.29, "translation": 0.71, "spelling": 0},
        "stopped": "max_tries",
        "found_by_try": [20.0, 35.0, 60.0, 72.0],
        "confident_pairs": [40, 60],
        "even_odds_score": 0.5,
        "plan": {"predicted_tries": 2.0, "coordinates": 500, "growth": 1.19}
        | {"forecast_tries": 2, "forecast": [{"tries": 2**n, "recall": n / 3} for n in range(3)]},
        "forecast_tries": 2,
        "within_reach": {"tries": 16, "recall": 0.96, "time_ratio": 1.4},
        "stage_seconds": {"read": 1.5, "tries": 3700.0},
        "warnings": [],
        "resumed": [],
    } | changes


def lexicon(*pairs):
    left, right = ([pair[side] for pair in pairs] for side in (0, 1))
    words = {"left": pa.array(left, pa.large_string()), "right": pa.array(right, pa.large_string())}
    return pa.table(
        words
        | {
            "sightings": [9] * len(pairs),
            "overlap": [0.5] * len(pairs),
            "translation": [0.4] * len(pairs),
        }
    )


def sample(left, right, probability=0.99, name="a"):
    excerpts = Excerpt(name, left, False), Excerpt(name, right, False)
    return Sample(*excerpts, 0.8, probability, probability >= 0.5)


class Page(HTMLParser):
    def __init__(self, report=None, samples=(), words=(), **settings):
        super().__init__()
        self.tags, self.text = [], ""
        self.html = render_page(report or figures(), samples, lexicon(*words), Settings(**settings))
        self.feed(self.html.partition("<body>")[2])
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data + " "


def test_every_row_of_a_side_is_accounted_for():
    text = Page().text
    assert "100 documents, with 2 copies among them 70 matched 27 not matched 3 without" in text
    assert "120 documents 70 matched 50 not matched 4 skipped" in text
    assert "5% of all possible pairs" in text
    assert "1 h 1 min" in text


def test_top_k_does_not_take_pairs_for_documents():
    text = Page(figures(matches=300, selected=300), top_k=3).text
    assert "97 searched" in text
    assert "not matched" not in text


def test_the_forecast_is_drawn_as_shares_of_the_estimated_pairs():
    chart = charts.tries_chart([20, 35, 60, 72], 0.9, {1: 0.3, 2: 0.5})
    across, up = chart.forecast[1]
    assert across == (charts.LEFT + charts.RIGHT) / 2  # 2 is midway from 1 to 4 on a log axis
    assert up == {tick.label: tick.at for tick in chart.y_ticks}["40"]
    assert chart.half_after == 3


@pytest.mark.parametrize("forecast", [{}, {1: 1.0}, {1: 0.0, 60_000: 1.0}])
@pytest.mark.parametrize("found", [[0.1], [5.0] * 2, list(range(60_000))], ids=len)
def test_the_curve_and_the_forecast_stay_in_the_frame(found, forecast):
    chart = charts.tries_chart(found, 0.3, forecast)
    assert len(chart.points) < 400
    for x, y in chart.points + chart.forecast:
        assert charts.LEFT <= x <= charts.RIGHT and charts.TOP <= y <= charts.BOTTOM


def test_bars_are_to_scale_and_stacked():
    low, kept, cut, high = charts.score_chart(figures()["score_histogram"], 0.5).bars
    assert high.height / low.height == pytest.approx(4, rel=0.01)
    assert (cut.x, cut.y + cut.height) == pytest.approx((kept.x, kept.y))


def test_the_page_leads_with_the_recall_of_the_result():
    text = Page().text
    assert text.index("81.0% of all true pairs") < text.index("Estimated precision 93.0%")
    assert "84.0% of the smaller side has a partner" in text
    assert "coordinates 0.29, translation 0.71" in text


@pytest.mark.parametrize("infinite", [math.inf, None])
def test_a_run_that_found_nothing(infinite):
    report = figures(
        matches=0,
        selected=0,
        mean_probability=None,
        estimated_recall=None,
        estimated_result_recall=None,
        estimated_paired_share=None,
        score_histogram={"kept": [0], "cut": [0]},
        documents=dict.fromkeys(figures()["documents"], 0),
        found_by_try=[],
        lambda_cut=infinite,
        plan=figures()["plan"]
        | {"predicted_tries": infinite, "coordinates": 0, "growth": infinite},
        stage_seconds={"read": 0.0},
        warnings=["The left side is empty."],
    )
    page = Page(report)
    assert "No pairs matched" in page.text and "The left side is empty." in page.text
    assert "λ cut ∞" in page.text
    assert not {"None", "inf", "nan"} & set(page.text.split())
    assert "svg" not in page.tags


@pytest.mark.parametrize(
    "settings", [{}, {"features_column": "f"}, {"categorical_columns": [MARKUP]}], ids=str
)
def test_markup_in_the_data_stays_text(settings):
    def page(text):
        report = figures(warnings=[text], inputs={"left": "<b>", "right": "r"})
        samples = [sample([text], [text], name=text)]
        return Page(report, samples, [(text[:50], "b")], **settings)

    assert page(MARKUP).tags == page("plain").tags
    assert page(MARKUP).text.count(MARKUP) >= 5
    assert "<title>&lt;b&gt;" in page(MARKUP).html


def test_categorical_values_agree_only_in_their_own_column():
    samples = [sample(["Kiel", "red", None], ["Kiel", "Kiel", None])]
    names = {"categorical_columns": "town,colour,size", "right_categorical_columns": "a,b,c"}
    page = Page(samples=samples, **names)
    assert "town Kiel colour red size – a a Kiel b Kiel c –" in page.text
    assert page.html.count('class="shared"') == 2


def test_translations_are_not_crowded_out_of_the_lexicon():
    words = [*((f"x{n}", f"x{n}") for n in range(30)), ("storm", "sturm")]
    text = Page(words=words).text
    assert "storm sturm" in text and "x9 x9" in text
    assert "x10" not in text


@pytest.mark.slow
def test_the_templates_load_from_a_zip_file(tmp_path):
    package = Path(hetann_spark.__file__).parent
    with zipfile.ZipFile(tmp_path / "shipped.zip", "w") as archive:
        for file in [*package.rglob("*.py"), *package.rglob("*.html")]:
            archive.write(file, file.relative_to(package.parent))
    script = """
import json, sys
sys.path.insert(0, "shipped.zip")
from hetann_spark.report import page
table = page.pa.table(dict.fromkeys(["left", "right"], ["a"]))
for name in ("sightings", "overlap", "translation"):
    table = table.append_column(name, [[1]])
print(page.__file__, ascii(page.render_page(json.load(sys.stdin), [], table, page.Settings())))
"""
    output = subprocess.check_output(
        [sys.executable, "-c", script], input=json.dumps(figures()), cwd=tmp_path, text=True
    )
    assert "shipped.zip" in output.split()[0] and "70 pairs matched" in output


@pytest.mark.slow
def test_in_a_real_browser(browser, tmp_path):
    samples = [
        sample([JAPANESE], [ARABIC], name="フェリー/عبّارة"),
        sample([MARKUP], [HEBREW], 0.6, name=MARKUP),
        sample(["W" * 320], ["\u202eturned round"], 0.4, name="x" * 5000),
    ]
    words = [("嵐", "العاصفة"), ("図書館", "הספרייה"), ("W" * 500, MARKUP)]
    path = tmp_path / "report.html"
    counts = "links pairs found left_linked right_linked left_words right_words left_sentences"
    yields = dict.fromkeys([*counts.split(), "right_sentences", "mined", "poor_pairs", *REASONS], 3)
    shares = {"left_share": 0.25, "right_share": None}
    poor = {"left_id": MARKUP, "right_id": "x" * 5000, "left_characters": 9, "right_characters": 0}
    yields |= shares | {"poorest": [poor | shares]}
    yields |= {"mean_probability": 0.9, "language": MARKUP, "site": "x" * 5000}
    yields |= {"languages": [yields] * 2, "sites": [yields], "bands": [{"from": 0, "pairs": 3}]}
    yields |= {"files": ["sentences.tmx"], "review": "review.tsv", "encoder": None}
    yields |= {"settings": {"min_probability": 0.5, "keep_all": False}}
    examples = [Example("ar", ("a", "b"), (MARKUP, ARABIC), 0.1, one, 0) for one in (None, "code")]
    rows = [(JAPANESE, ARABIC, 0.9), (MARKUP + "</section>\n\\1", "W" * 600, None)]
    html = Page(figures(warnings=[MARKUP]), samples, words).html
    for _ in range(2):  # the second takes the place of the first
        shown = [Shown((MARKUP, "x" * 5000), rows, False)]
        html = with_sentences(html, yields, Judged(None, None, yields, examples, shown))
    path.write_text(html, "utf-8")

    def each(selector, value):
        return browser.evaluate(f"[...document.querySelectorAll('{selector}')].map(e => {value})")

    for width in (1200, 375):
        browser.open(path, width)
        assert browser.requests() == [path.as_uri()]
        assert each("script, img", "e.tagName") == []
        assert each(".pair p", "e.innerText")[:4] == [JAPANESE, ARABIC, MARKUP, HEBREW]
        assert each(".pair p", "getComputedStyle(e).direction")[:4] == ["ltr", "rtl"] * 2
        assert not any(each("html, .card, .document", "e.scrollWidth > e.clientWidth"))
        assert min(each(".curve, rect", "e.getBoundingClientRect().height")) > 1
        assert each(".aligned .id", "e.textContent")[:4:2] == [MARKUP] * 2
        assert each(".aligned td", "e.textContent")[6:] == [
            *(MARKUP, ARABIC, "10.0% ar", MARKUP, ARABIC, " ar"),
            *rows[0][:2],
            "90.0%",
            *rows[1][:2],
            "no link",
        ]
        left, right = each("#sure .document", "e.offsetTop")
        assert (left == right) == (width == 1200)  # side by side where there is room

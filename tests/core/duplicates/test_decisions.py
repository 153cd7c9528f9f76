"""What goes and what stays, decided in one process by the job's own steps."""

import random
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.shapes.in_process import dedupe
from benchmarks.shapes.planting import judge_drops, with_copies
from hetann_spark.report.duplicates import marked_differences
from tests.prose import Prose, with_one_word_changed

EXAMPLES = Path(__file__).parents[3] / "examples"
# The two differ where the braces are. Each has its own long text in place of the dots.
LOOK_ALIKES = [
    ("… Infants receive 50 {} a day. …", "mcg", "mg"),
    ("… It costs 3 {} euros. …", "million", "billion"),
    ("… The water is {}. …", "safe", "unsafe"),
    ("… She has {}. …", "hypertension", "hypotension"),
    ("… Ask Dr {}. …", "Janssen", "Jansen"),
    ("… The {} agreed. …", "committee", "comittee"),
    ("… You may {}enter. …", "", "not "),
    ("… Pay to account {} now. …", "12345678", "87654321"),
    ("… …\nIBAN: {}", "DE89370400440532013000", "DE44500105175407324931"),
    ("… …\nCommit {}", "9f3c2a7be01d", "77ab03c9d4e2"),
    ("… …\nRequest {}", "123456789012", "210987654321"),
    ("… …\nError {}", "0x8007000e", "0x8007001f"),
    ("… The train leaves at {}. …", "21:15:00", "23:45:00"),
    ("… …\nDeadline: {}", "2024-03-01T12:00:00Z", "2024-05-01T12:00:00Z"),
    ("… …\nTotal due: {} euros", "120", "9,800"),
    ("The appeal is {}.\n… …", "allowed", "dismissed"),
    ("{}… …", "", "Posted on 3 May 2021\n"),
    ("… {} ليرة. …", "٤٥", "٥٤"),
    ("… About {} cells. …", "10²", "102"),
    ("… About {} cells. …", "10<sup>2</sup>", "102"),
    ("… Add {} cups. …", "1½", "11/2"),
    ("… Take {} tablets. …", "1.5", "15"),
    ("… Take {} tablets. …", "1.500", "1,500"),
    ("… Take {} tablets. …", "1 5", "15"),
    ("… Take {} tablets. …", "1,5", "1, 5"),
    ("… Take {} grams. …", ".5", "5"),
    ("… It is {} long. …", "5'", '5"'),
    ("… Then 5 {} 3 follows. …", "+", "-"),
    ("… Then x {} y follows. …", "-", ":"),
    ("… It was {} outside. …", "-4", "4"),
    ("… The balance is {} now. …", "-$40", "$40"),
    ("… The balance is {} now. …", "(40)", "40"),
    ("… It costs {}40. …", "$", "€"),
    ("… Her blood group is {} now. …", "A-", "A"),
    ("… It is written in {} today. …", "C", "C++"),
    ("… Stop if a {} b. …", "!=", "="),
    ("… Stop if {}ready. …", "!", ""),
    ("… Compute {} here. …", "(a+b)*c", "a+(b*c)"),
    ("… It gives 5 {}. …", "mW", "MW"),
    ("… They sold it to {} then. …", "us", "US"),
    ("… They like {} food. …", "Turkey", "turkey"),
    ("… Open example.org/{} now. …", "aBcDeF/gHiJkL", "AbCdEf/GhIjKl"),
    ("… Er trinkt in {}. …", "Maßen", "Massen"),
    ("… Bu çok {} olur. …", "sık", "sik"),
    ("… Il est {} ici. …", "sale", "salé"),
    ("… यह {} है। …", "काम", "कम"),
    ("… 他{}同意。 …", "", "不"),
    ("… น้ำ{}มาก …", "ใกล้", "ไกล"),
    ("… {} 들어가신다. …", "아버지가 방에", "아버지 가방에"),
    ("… Είναι ένοχος{} …", ".", ";"),
    ("… He is guilty{} …", ".", "?"),
    ("… Help is {}. …", "now here", "nowhere"),
    ("… They will {} it. …", "re-sign", "resign"),
    ("… {} to be sent away. …", "Pardon, impossible", "Pardon impossible,"),
    ("… Well, let us eat{} Grandma. …", ",", ""),
    ("… From {}. …", "Lisbon to Tallinn", "Tallinn to Lisbon"),
    ("… It costs {} euros. …", "<del>20</del> 15", "20 <del>15</del>"),
    ("… Use the {} tag. …", "<b>", "<i>"),
    ('… See <a href="/{}">this</a>. …', "one", "two"),
    ("… The test went {} …", "👍", "👎"),
    ("Flat 3{}, 17 Quarry Lane, Leeds", "A", "B"),
    ("…{}", "", " …"),
    (":-{}", ")", "("),
]
COPIES = [
    ("… {}. …", "One more Word", "ONE  more\nword"),
    ("… {} …", "Die Straße ist groß.", "DIE STRASSE IST GROSS."),
    ("… {} …", "Işık kapalı.", "IŞIK KAPALI."),
    ("… {} …", "Le café est ﬁni !", "Le cafe\u0301 est fi\u00adni!"),
    ("… He said {} and left. …", "“go”,", '"go"'),
    ("… It is {} known. …", "Tom’s – well-", "Tom's - well-"),
    ("… {} …", "Yes, it is; we know!", "Yes it is. We know."),
    ("… {} …", "他说：“好，１２个。”", '他 说: "好, 12 个."'),
    ("… Take 50{}mg. …", "", "\u00a0"),
    ("{}", "… Tom & Ann left. …", '<p class="x">… <b>Tom</b> &amp; **Ann** left.</p><p>…</p>'),
    ("… … Request {}", "9f3c2a7be01d", "77ab03c9d4e2"),
    ("… …{}", "", "\nTrace ID: 123e4567-e89b-12d3-a456-426614174000"),
    ("… …\nGenerated on {}", "2024-03-01 12:00:07", "2024-05-01T08:30:00.123Z"),
    ("* * *{}", "", " "),
    ("{}", "", ""),
]
# Thirty texts come in both of these forms.
REPEATED_CONTENT = [
    ("…\n{}", "In stock", "Sold out"),
    ("{}\n…", "Approved", "Rejected"),
    ("…\n{}", "Red | Large | Cotton", "Blue | Small | Wool"),
    ("…\nThank you. Your claim is {}. Write to us soon.", "granted", "refused"),
    ("Home | News | Contact\n…\nDose: {} mg\nShare this page", "5", "50"),
    ("{}…", "", "Myth: "),
    ("…{}", "", "\n12|3|4"),
    ("… {}", "Fine.", "Fine. Not."),
    ("…\nHome\n{}Contact us\nSign in now", "", "News\n"),
]
FRAMES = [
    ("{}", "…", "Home | News | Contact\n…\nShare this page"),
    ("{}", "…", "… Share"),
    ("{}", "…", "… | The Evening Courier"),
    ("{}", "…", "首页 | 新闻 | 联系我们\n…\n版权所有。"),
    (
        "{}",
        "Home | News | Contact\n…\nShare this page",
        "Menu > Sport\n…\n© 2024 Daily Post Ltd",
    ),
]


@pytest.fixture
def prose():
    return Prose()


def twins(prose, form, *fillings):
    own = prose.page(), prose.page()
    return [form.format(one).replace("…", own[0], 1).replace("…", own[1], 1) for one in fillings]


@pytest.fixture(scope="module")
def kept_of():
    prose, kinds = Prose(), LOOK_ALIKES + COPIES
    keep = dedupe([text for kind in kinds for text in twins(prose, *kind)]).keep
    return {kind: keep[2 * at] * 1 + keep[2 * at + 1] for at, kind in enumerate(kinds)}


@pytest.mark.parametrize("kind", LOOK_ALIKES)
def test_look_alikes_both_stay(kept_of, kind):
    assert kept_of[kind] == 2


@pytest.mark.parametrize("kind", COPIES)
def test_of_copies_one_stays(kept_of, kind):
    assert kept_of[kind] == 1


@pytest.mark.parametrize("kind", REPEATED_CONTENT + FRAMES)
def test_what_many_texts_repeat_may_be_content_or_a_frame(prose, kind):
    others = [f"Not {prose.sentence()} Read the news." for _ in range(100)]
    texts = [text for _ in range(30) for text in twins(prose, *kind)]
    assert dedupe(texts + others).keep.sum() == len(others) + (30 if kind in FRAMES else 60)


@pytest.mark.parametrize("sentences", [1, 3, 40])
def test_after_any_change_of_one_word_both_stay(sentences):
    draw, texts = random.Random(sentences), []
    for name in ("english", "german"):
        lines = (EXAMPLES / "sentences" / f"{name}.txt").read_text().splitlines()
        for _ in range(300):
            text = draw.choice(" \n").join(draw.sample(lines, sentences))
            texts += [text, with_one_word_changed(text, draw)]
    clusters = dedupe(texts).cluster.to_numpy()
    assert (clusters[::2] != clusters[1::2]).all()


def test_planted_copies_go_but_not_with_typing_errors(prose):
    rows = with_copies([prose.page(1 + n % 5) for n in range(4000)])
    found = dedupe(rows.text)
    figures = judge_drops(rows, found.id[found.keep])
    assert figures["copies_gone"] >= 0.95 and figures["others_gone"] == 0
    assert figures["slips_gone"] < 0.1  # a letter may have been "changed" into itself


def test_the_longest_is_kept_and_else_the_one_with_its_case(prose):
    footer, pages = prose.page(20), [prose.page() for _ in range(20)]
    texts = [pages[0], pages[0].upper(), pages[0].lower(), pages[1]]
    found = dedupe(texts + [f"{one}\n{footer}" for one in pages[1:]])
    assert list(found.cluster[:5]) == [0, 0, 0, 4, 4] and found.keep[4:].all()


def test_what_goes_with_a_text_must_be_less_than_what_stays(prose):
    """The two letters are templates, and a name is all that their readers have for their own."""
    letters, names = (prose.page(), prose.page()), [prose.sentence() for _ in range(30)]
    assert dedupe([f"{name}\n{letter}" for name, letter in product(names, letters)]).keep.all()


def test_copies_do_not_make_a_footer_of_their_last_line(prose):
    page, last = prose.page(), prose.page()
    copies = [f"{page}{' ' * n}\n{last}" for n in range(30)]
    assert dedupe([page, *copies]).keep.sum() == 2


@pytest.mark.parametrize(("label", "kept"), [("Kennung {:016x}", 1), ("Konto {:019d}", 200)])
def test_one_page_with_many_random_ids_is_stamped(prose, label, kept):
    page = prose.page()
    assert dedupe([f"{page} {label.format(n << 56 | 26)}" for n in range(200)]).keep.sum() == kept


def test_each_column_must_agree(prose):
    pages = [prose.page(10) for _ in range(50)]
    titles = ["Red kettle", "Garden hose", "RED KETTLE", "", *(prose.sentence() for _ in pages[1:])]
    found = dedupe(titles, [pages[0]] * 3 + pages)
    assert found.cluster[2] == 0 and found.keep.sum() == len(titles) - 1
    assert dedupe(["Main Street 1", "Main Street"], ["2 Leeds", "1 2 Leeds"]).keep.all()


JUNK = {
    "misread": lambda draw: (
        "".join(chr(draw.randint(0x3041, 0x3093)) for _ in range(40)).encode().decode("latin-1")
    ),
    "misread and stripped": lambda draw: " ".join(draw.choices(["ã", "â", "šâ", "æ", "â¼ã"], k=60)),
    "lost": lambda draw: " ".join("?" * draw.randint(2, 6) for _ in range(12)),
    "counted": lambda draw: " ".join(f"Piste {n:02}" for n in range(1, draw.randint(9, 14))),
    "no value": lambda _: "Unknown artist",
    "a template": lambda _: "Zu diesem Artikel liegt uns leider noch keine Beschreibung vor",
}


@pytest.mark.parametrize("junk", JUNK.values(), ids=JUNK)
def test_junk_is_no_agreement_where_the_score_decides(prose, junk):
    rows = [(prose.name(), prose.sentence()) for _ in range(2000)]
    rows += [(prose.name(), junk(prose.draw)) for _ in range(60)]
    copies = [(f"{name} II", text) for name, text in rows[:20]]
    found = dedupe(*zip(*rows, *copies, strict=True), min_score=0.4)
    assert found.cluster[2000:2060].is_unique
    assert list(found.cluster[:20]) == list(found.cluster[2060:])


def test_many_records_of_one_thing_are_no_template(prose):
    record = prose.page(2)
    versions = pd.Series([prose.with_slips(record, 1) for _ in range(40)])
    found = dedupe([*versions, *(prose.page(2) for _ in range(1000))], min_score=0.4)
    assert found.cluster[:40].nunique() == 1


def test_a_chain_of_edits_is_not_followed_where_the_score_decides(prose):
    sentences = [prose.sentence() for _ in range(220)]
    found = dedupe([" ".join(sentences[at : at + 20]) for at in range(200)], min_score=0.7)
    assert 0 < (found.id - found.cluster).abs().max() < 10


def test_the_report_marks_what_differs_deep_in_a_long_text(prose):
    start, end = prose.page(300), prose.page(300)
    shown = marked_differences(
        f"{start} at 12 o'clock {end}", f"{start.upper()} at 21 o'clock {end}"
    )
    assert [[text.strip() for text, is_marked in one if is_marked] for one in shown] == [
        ["12"],
        ["21"],
    ]

"""The text of an HTML page."""

import pytest

from hetann_spark.core.prose.line_ends import LineJoiner
from hetann_spark.readers.pages.html import read_page

SEEN = {
    # Numbers
    "10<sup>6</sup> and 10<sup>-3</sup> m<sup>2</sup>": "10⁶ and 10⁻³ m²",
    "2<sup>n</sup>, 2<sup>n+1</sup>, 10<sup>2.5</sup>": "2^n, 2^(n+1), 10^2.5",
    "10<sup><b>6</b></sup> or 10<span style='vertical-align: super'>6</span>": "10⁶ or 10⁶",
    "H<sub>2</sub>O, 101<sub>2</sub>, x<sub>i</sub>": "H₂O, 101₂, x_i",
    "the 1<sup>st</sup>, le 1<sup>er</sup>, Acme<sup>®</sup>": "the 1st, le 1er, Acme®",
    "<math><msup><mn>10</mn><mn>6</mn></msup></math>": "10⁶",
    "EUR 200<sup><a href='#n'>1</a></sup> a year": "EUR 200 a year",
    "EUR 200<a href='#n'><sup>1</sup></a> a year": "EUR 200 a year",
    "200<a href='#n'>1</a> or 300<sup>[2]</sup> or 400<a href=n>[3]</a>.": "200 or 300 or 400.",
    "Studies<sup>12</sup> agree.<sup>3, 4</sup> See <a href=a>12</a>.": "Studies agree. See 12.",
    "<del>20</del><ins>15</ins> or <s>20</s> 15": "15 or 15",
    "<span style='text-decoration: line-through'>20</span>15": "15",
    "<style>.old {text-decoration: line-through}</style><b class=old>20</b>15": "15",
    "第<a href=x>12</a>条, p.<a href=x>3</a>": "第12条, p.3",
    "See <a href=x>§</a> 5 and press <a href=x>[OK]</a>": "See § 5 and press [OK]",
    "19,<sup>99</sup> € for 80 mètres<sup>2</sup>": "19,99 € for 80 mètres²",
    "<li><a href='#ref'>12</a><li>As in (<a href='#ref'>3</a>)": "12\nAs in (3)",
    "Sie kamen.<sup>1</sup> It was taken.<sup>a</sup>": "Sie kamen. It was taken.",
    "la n.<sup>a</sup> 3, N.<sup>a</sup> 4": "la n.a 3, N.a 4",
    "It was in 2019.<sup>12</sup>": "It was in 2019.",
    "word<sup>a</sup>, D<sup>r</sup>, n.<sup>o</sup> 1": "word, Dr, n.o 1",
    "<math><mn>3</mn><mfrac><mn>1</mn><mrow><mi>a</mi><mo>+</mo><msqrt><mn>2</mn>": "3 1/(a+√2)",
    "<div style='display:flex'><span>12</span><span>50</span></div>": "12 50",
    "I <img alt=❤> you<img alt='a dog'>too": "I ❤ you too",
    # What is not seen
    "<style>.n{display:none}@media (a){.m\\:b{display:block}}</style>a<p class='n m:b'>b": "a\nb",
    "<style media='(max-width:9px)'>.n{display:none}</style>a<p class=n>b": "a\nb",
    f"Loading<div hidden>{'a' * 200}</div>": f"Loading\n{'a' * 200}",
    "<font>" * 5000 + "a<span hidden>b</span>": "a",
    "<script>s = '<![CDATA['</script>a]]>": "a]]>",
    "a<span epub:type=pagebreak>12</span>b": "ab",
    "“IRMÃ” MAÇÃ&nbsp;VERDE": "“IRMÃ” MAÇÃ VERDE",
    "<a href=1>W</a><a href=1>ord</a>, <a href=a>Microsoft</a> .NET": "Word, Microsoft .NET",
    "$<a href=a>5</a> - <a href=b>9</a>": "$5 - 9",
    "a <span hidden>x</span><span style='DISPLAY:none'>y</span><i class='b sr-only'>z</i>b": "a b",
    "<style>.x,.y{display:none}</style>a<span class=y>x</span>": "a",
    "<style>@media print{.x{display:none}}</style>a <span class=x>b</span>": "a b",
    "<style>.t{display:none}.t.on{display:block}</style>a<div class=t>b</div>": "a\nb",
    "<div hidden>All of it, until a script has run</div>": "All of it, until a script has run",
    "a<dialog>b</dialog><select><option>c</select><svg><text>d</text></svg>": "a",
    "<ruby>漢<rp>(</rp><rt>かん</rt><rp>)</rp></ruby>字": "漢字",
    "<h2>Setup<a href='#s'>¶</a></h2><h2><a href='#t'>#</a> Use</h2>": "Setup\nUse",
    "trans&shy;lation zero&#8203;width<wbr>less": "translation zerowidthless",
    "GrÃ¼ÃŸe aus KÃ¶ln, voilÃ&nbsp;, itâ€™s<p>Grüße": "Grüße aus Köln, voilà, it’s\nGrüße",
    "a trans-\nlation, a docu-<br>ment": "a translation, a document",
    "Ein-\nund Ausgabe": "Ein- und Ausgabe",
    # Blanks and lines
    "日本語の\n  文章は<a href=a>ここ</a>\nです": "日本語の文章はここです",
    "です。\nApache と\nPHP": "です。Apache と PHP",
    "日本 語, 한국어\n문장": "日本 語, 한국어 문장",
    "Click<button>Save</button>, or tick <label>Yes</label> now.": "Click Save, or tick Yes now.",
    "<div><a href=a>Home</a><a href=b>News</a><a href=c>About us</a></div>": "Home\nNews\nAbout us",
    "<p><a href=a>en</a> | <a href=b>de</a>": "en\nde",
    "See <a href=a>this</a><a href=b>that</a> too": "See this that too",
    "<code>a[b[0]]>5</code> and <![CDATA[c < d]]>": "a[b[0]]>5 and c < d",
    "<pre>ls -\n  x\n</pre>": "ls -\nx",
    "a<script src='a'/><a id='b'/><sup/>1 <a href=/de/>c</a>": "a1 c",
}


@pytest.mark.parametrize(("html", "text"), SEEN.items(), ids=range(len(SEEN)))
def test_the_text_is_what_a_reader_sees(html, text):
    assert read_page(html).text == text


def test_each_line_has_its_kind_and_links_follow_the_base():
    html = (
        "<title>Title</title><base href='/site/en/'><link rel=alternate hreflang=de href='../de/a'>"
        "<h1>Head</h1><p>One\n <b>para</b>graph.<p>Two<br>lines<br><br>More<ul><li><p>Item</ul>"
        "<figure><img alt=x><table><tr><td>Cell 1<td>Cell&nbsp;2</table></figure>"
        "<details><summary>Why?</summary>So.</details><pre>a\nb</pre><p><code>c()</code>"
    )
    page = read_page(html, "https://x.org/a")
    assert [f"{a} {b}" for a, b in zip(page.blocks, page.text.split("\n"), strict=True)] == [
        *("h Title", "h Head", "p One paragraph.", "p Two", "n lines", "p More", "i Item"),
        *("t Cell 1", "t Cell 2", "h Why?", "p So.", "c a", "n b", "c c()"),
    ]
    assert (page.links, page.was_garbled) == ("https://x.org/site/de/a", False)
    assert read_page("KÃ¶ln").was_garbled
    xml = "<?xml version='1.0'?><doc><title/><s>a</s><seg>b</seg><seg><![CDATA[c]]></seg></doc>"
    assert read_page(xml, is_xml=True).text == "a\nb\nc"


@pytest.mark.parametrize("level", ["<div>x", "<ul><li>x", "<table><tr><td>x", "<p><b id={}>x</p>"])
def test_a_deeply_nested_page_keeps_its_words(level):
    html = "".join(map(level.format, range(6000))) + "<p>10<sup>6</sup>"
    assert read_page(html).text.split() == ["x"] * 6000 + ["10⁶"]


@pytest.mark.parametrize(
    ("lines", "elsewhere", "text"),
    [
        (["a trans-", "lation"], "", "a translation"),
        (["a well-", "known fact"], "It is well-known.", "a well-known fact"),
        (["long-", "term plans"], "A long term. A well-known one.", "long-term plans"),
        (["das Debian-", "Paket"], "", "das Debian-Paket"),
        (["pre-", "and post-war"], "", "pre- and post-war"),
        (["pages 10-", "12"], "", "pages 10-12"),
        (["a dash -", "and more"], "", "a dash - and more"),
        (["see https://example.", "org/a now"], "", "see https://example.org/a now"),
        (["see https://example.org/a.", "Then go."], "", "see https://example.org/a. Then go."),
        (["日本語の", "文章"], "", "日本語の文章"),
    ],
)
def test_full_lines_are_joined(lines, elsewhere, text):
    assert LineJoiner("\n".join([*lines, elsewhere])).joined(lines) == text

import unicodedata

import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from hetann_spark.core.features.characters import code_points

AWKWARD = "Aeßİﬁ½ＡΣς\u0301\u0323ｶﾞか\u3099ㄱㅏ가\u11a8ොகொ𝐀"


@given(st.lists(st.text(AWKWARD, max_size=6), max_size=5))
@example(["ÄB", "", "e\u0301", "𝐀"])
def test_the_table_normalises_as_python_does(texts):
    plain = (
        unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", t).casefold()) for t in texts
    )
    points, _ = code_points(pa.array(["cut off", *texts])[1:])
    assert "".join(map(chr, points)) == "".join(f" {text} \0" for text in plain)


def test_bytes_that_are_not_utf8_become_the_replacement_character():
    broken = pa.array([b"a\xe2\x82", b"\xc0\x80\x00", b"\xf7\xbf\xbf\xbf"]).view(pa.string())
    points, _ = code_points(broken)
    assert "".join(map(chr, points)) == " a� \0 ��  \0 ���� \0"

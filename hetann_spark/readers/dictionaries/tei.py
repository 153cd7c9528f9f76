"""FreeDict's sources: TEI, in its versions P5 and P4."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, iterparse

from hetann_spark.errors import InputError
from hetann_spark.readers.stored.input_file import InputFile

_TRANSLATIONS = ("trans", "translation", "translationEquivalent")


def fits(file: InputFile) -> bool:
    head = file.decoded(file.head[:20_000]).lstrip()
    return head.startswith("<") and "<TEI" in head


def entries(file: InputFile) -> Iterator[tuple[str, str]]:
    try:
        with file.open() as stream:
            for _, element in iterparse(stream):
                element.tag = element.tag.rpartition("}")[2]
                if element.tag == "entry":
                    heads = [_text(one) for one in element.iterfind("form//orth")]
                    senses = list(_translations(element)) or map(_text, element.iter("def"))
                    yield "; ".join(heads), "; ".join(senses)
                    element.clear()
    except ParseError as error:
        raise InputError(f"{file.path} is not well-formed XML ({error}). Copy it again.") from None


def _translations(element: Element) -> Iterator[str]:
    """Those of the headword, and not of an example or of a related phrase."""
    for child in element:
        if child.tag == "trans" or (child.tag == "cit" and child.get("type") in _TRANSLATIONS):
            yield from (_text(one) for one in child.iter() if one.tag in ("quote", "tr", "orth"))
        elif child.tag in ("sense", "hom"):
            yield from _translations(child)


def _text(element: Element) -> str:
    return " ".join("".join(element.itertext()).split())

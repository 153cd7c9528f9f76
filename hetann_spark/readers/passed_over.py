"""Why a crawl's record or file is no document. That is no fault, so it is only counted.

A reader gives it as a row without an id, whose problem is one of these.
"""

from collections.abc import Mapping

MARK = "passed over: "

BOOKKEEPING = MARK + "requests and other records without a page"
REVISITS = MARK + "revisits of unchanged pages"
REDIRECTS = MARK + "redirects"
UNSUCCESSFUL = MARK + "error responses"
ASSETS = MARK + "images, fonts, scripts and the like"
OFFICE = MARK + "PDF and office files"
EMPTY = MARK + "pages without text"
UNREADABLE = MARK + "responses that cannot be decoded"
TOO_LARGE = MARK + "pages over the size limit"
CUT_SHORT = MARK + "last records that are cut short"

_OFFICE_TYPES = (
    *("pdf", "rtf", "epub", "msword", "ms-excel", "ms-powerpoint"),
    *("officedocument", "opendocument"),
)


def by_media_type(media: str) -> str:
    return OFFICE if any(one in media for one in _OFFICE_TYPES) else ASSETS


def figures(counts: Mapping[str, int]) -> dict[str, int]:
    """For the report and what follows: without the mark, and the commonest first."""
    return {why[len(MARK) :]: counts[why] for why in sorted(counts, key=lambda n: (-counts[n], n))}


def in_words(counts: Mapping[str, int]) -> str:
    told = "; ".join(f"{why}: {count:,}" for why, count in counts.items())
    return told and f"Passed over were {told}."


def warnings(counts: Mapping[str, int]) -> list[str]:
    """Of those reasons that cost text."""
    texts = {
        CUT_SHORT: "The crawl is cut short in {:,} of its files, as when a crawler is stopped. "
        "All records before the truncated one were read.",
        TOO_LARGE: "{:,} pages are over the size limit, and were passed over.",
        UNREADABLE: "{:,} responses cannot be decoded, and were passed over.",
    }
    return [text.format(n) for why, text in texts.items() if (n := counts.get(why[len(MARK) :]))]

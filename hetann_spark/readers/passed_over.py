"""Why a crawl's record or a file is no document. The run goes on, and counts them.

A reader gives it as a row whose problem is one of these. Where text is `LOST`, the row's id names
the document, or the crawl's file.
"""

from collections.abc import Mapping

MARK = "passed over: "

BOOKKEEPING = MARK + "requests and other records without a page"
REVISITS = MARK + "revisits of unchanged pages"
REDIRECTS = MARK + "redirects"
UNSUCCESSFUL = MARK + "error responses"
ASSETS = MARK + "images, fonts, scripts and the like"
OFFICE = MARK + "office files other than PDF, DOCX and EPUB"
EMPTY = MARK + "pages without text"
UNREADABLE = MARK + "responses that cannot be decoded"
TOO_LARGE = MARK + "pages over the size limit"
PARTIAL = MARK + "truncated or segmented records"
CUT_SHORT = MARK + "last records that are cut short"
DAMAGED = MARK + "damaged records"
DAMAGED_FILE = MARK + "the rest of a damaged file"
SCANNED = MARK + "scans and other documents without text"
LOCKED = MARK + "locked documents"
BROKEN = MARK + "damaged documents"
REPAIRED = MARK + "repaired"  # no reason: this row only counts a page that was read

# The warning for each reason that costs text, before the names.
LOST = {
    CUT_SHORT: "The crawl is cut short in {:,} of its files, as when a crawler is stopped. All "
    "records before the last were read",
    DAMAGED: "Damaged records were passed over, {:,} in all, and the others were read",
    DAMAGED_FILE: "{:,} of the crawl's files are packed as a whole and damaged. Their pages after "
    "the damage are lost or may be garbled, so copy them again",
    PARTIAL: "{:,} pages were passed over, since the crawler kept only a part of them",
    TOO_LARGE: "{:,} pages or documents are over a limit of size or time, and were passed over",
    UNREADABLE: "{:,} responses cannot be decoded, and were passed over",
    SCANNED: "{:,} documents have no text, as scans have none until an OCR program adds it",
    LOCKED: "{:,} documents are locked by a password or by DRM, and were passed over",
    BROKEN: "{:,} documents are damaged, and were passed over",
}

_OFFICE_TYPES = ("rtf", "msword", "ms-excel", "ms-powerpoint", "officedocument", "opendocument")


def by_media_type(media: str) -> str:
    return OFFICE if any(one in media for one in _OFFICE_TYPES) else ASSETS


def figures(counts: Mapping[str, int]) -> dict[str, int]:
    """For the report and what follows: without the mark, and the commonest first."""
    return {why[len(MARK) :]: counts[why] for why in sorted(counts, key=lambda n: (-counts[n], n))}


def in_words(counts: Mapping[str, int]) -> str:
    told = "; ".join(f"{why}: {count:,}" for why, count in counts.items())
    return told and f"Passed over were {told}."

"""Small English and German sites, made of the example's sentences, and WARC records of them."""

import gzip
from html import escape
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "examples" / "sentences"


def _sentences():
    sides = [(_FOLDER / f"{one}.txt").read_text().splitlines() for one in ("english", "german")]
    gold = [line.split() for line in (_FOLDER / "gold.tsv").read_text().splitlines()[1:]]
    return [[side[int(pair[at]) - 1] for pair in gold] for at, side in enumerate(sides)]


ENGLISH, GERMAN = _sentences()
PAGES = len(ENGLISH) // 3


def paragraphs(sentences, number):
    return sentences[3 * number : 3 * number + 3]


def texts_in(links):
    return set(zip(links.left_text, links.right_text, strict=True))


def page(lines, head=""):
    body = "".join(f"<p>{escape(line)}</p>" for line in lines)
    return f"<!DOCTYPE html><html><head>{head}</head><body>{body}</body></html>"


def record(kind, url, block):
    head = f"WARC/1.0\r\nWARC-Type: {kind}\r\nWARC-Target-URI: <{url}>\r\n"
    head += f"Content-Type: application/http; msgtype={kind}\r\nContent-Length: {len(block)}\r\n"
    return f"{head}\r\n".encode() + block + b"\r\n\r\n"


def response(url, body, *headers, status="200 OK", media="text/html"):
    head = "\r\n".join([f"HTTP/1.1 {status}", f"Content-Type: {media}", *headers, "", ""])
    return record("response", url, head.encode() + (body.encode() if type(body) is str else body))


def packed(records):
    return b"".join(gzip.compress(one, mtime=0) for one in records)

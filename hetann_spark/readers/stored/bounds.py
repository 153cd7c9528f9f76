"""Limits on what a file may unpack to, checked before it has filled the memory."""

from collections.abc import Callable, Iterable, Iterator

from hetann_spark.errors import InputError

MAX_DOCUMENT_BYTES = 256 << 20  # also of a line, and of a JSON value
# Text packs to about a quarter, and repetitive logs to a fiftieth.
MOST_RATIO, FREE_BYTES = 200, 260 << 20

SUSPICIOUS_BYTES = 16 << 20


def too_large() -> str:
    return f"is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB"


def require_bounded(chunks: Iterable[bytes], name: str, stored: int, by_lines: bool) -> None:
    """Read it all, and keep nothing."""
    for _, total, line in _measured(chunks):
        if by_lines and line > MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{name} has a line that {too_large()}. Save one document on each line."
            )
        require_within_ratio(total, name, stored)


def require_within_ratio(
    unpacked: int, name: str, stored: int, advice: str = "unpack it yourself"
) -> None:
    if unpacked > max(FREE_BYTES, MOST_RATIO * stored):
        raise InputError(
            f"{name} unpacks to over {FREE_BYTES >> 20} MB and over {MOST_RATIO} times its "
            f"size, which is the limit. If it is real data, {advice}."
        )


def may_have_long_line(path: str, size: int) -> bool:
    """Of a local file that is not packed. It looks for a line end at a few places only."""
    step = MAX_DOCUMENT_BYTES // 2
    with open(path, "rb") as file:
        for start in range(0, size - step, step):
            file.seek(start)
            pieces = (file.read(1 << 16) for _ in range(step >> 16))
            if not any(b"\n" in one or b"\r" in one for one in pieces):
                return True
    return False


def watched(
    chunks: Iterable[bytes], stored: int, by_lines: bool, check: Callable[[], None]
) -> Iterator[bytes]:
    """`check` is called once, at the first sign that the file may break a limit."""
    is_checked = False
    for chunk, total, line in _measured(chunks):
        is_swollen = total > max(SUSPICIOUS_BYTES, MOST_RATIO * stored)
        if not is_checked and (is_swollen or (by_lines and line > SUSPICIOUS_BYTES)):
            check()
            is_checked = True
        yield chunk


def _measured(chunks: Iterable[bytes]) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk, the bytes so far, and those since the last line end."""
    total = line = 0
    for chunk in chunks:
        end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        total, line = total + len(chunk), line + len(chunk) if end < 0 else len(chunk) - end - 1
        yield chunk, total, line

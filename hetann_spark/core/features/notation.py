"""Numbers, dates and initials in one notation, whichever the text uses.

    12,500  12.500  12 500  12'500      12500
    4,5  1.234,56                       4.5  1234.56
    3/14/2020  14.03.2020  2020-03-14   its three numbers, without leading zeros
    A.B.C.                              abc

A mark before exactly three digits is taken to group thousands. Where it was a decimal point, the
other language's comma is misread in the same way, so the two still agree.
"""

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.features.characters import DIGIT, GAP, JOINER, LETTER, MARK
from hetann_spark.machine.jit import compiled

_BLANK, _POINT, _COMMA, _SLASH, _HYPHEN, _ZERO = map(ord, " .,/-0")
_ARABIC_POINT = 0x66B
_GROUPING = (_BLANK, _POINT, _COMMA, ord("'"), ord("’"), 0x66C)
_DROPPED = 255  # in place of a kind


def in_one_notation(points: Array, kinds: Array) -> tuple[Array, Array]:
    """Overwrites what `code_points` gave, where every text ends with a blank and a zero."""
    size = _rewrite(points, kinds)
    return points[:size], kinds[:size]


@compiled
def _rewrite(points: Array, kinds: Array) -> int:
    at = 1
    while at < len(points):
        if kinds[at] == DIGIT and not MARK <= kinds[at - 1] <= DIGIT:
            at = _date(points, kinds, at) or _number(points, kinds, at)
        elif points[at] == _POINT and kinds[at - 1] == LETTER and kinds[at - 2] < JOINER:
            at = _initials(points, kinds, at - 1)
        else:
            at += 1
    size = 0
    for at in range(len(points)):
        points[size], kinds[size] = points[at], kinds[at]
        size += kinds[at] != _DROPPED
    return size


@compiled
def _digits(kinds: Array, start: int) -> int:
    at = start
    while kinds[at] == DIGIT:
        at += 1
    return at - start


@compiled
def _goes_on(points: Array, kinds: Array, at: int) -> bool:
    """Whether a point joins further digits here, as in a version."""
    return points[at] == _POINT and kinds[at + 1] == DIGIT


@compiled
def _date(points: Array, kinds: Array, start: int) -> int:
    """Returns the end of the date that starts here, or 0."""
    first = _digits(kinds, start)
    mark, middle = points[start + first], start + first + 1
    second = _digits(kinds, middle)
    if mark not in (_POINT, _SLASH, _HYPHEN) or points[middle + second] != mark:
        return 0
    last = middle + second + 1
    third = _digits(kinds, last)
    has_year = (first <= 2 and third == 4) or (first == 4 and 1 <= third <= 2)
    is_short = first <= 2 and third == 2 and (mark == _SLASH or first == second == 2)
    if not 1 <= second <= 2 or not (has_year or is_short) or _goes_on(points, kinds, last + third):
        return 0
    for at, size in ((start, first), (middle, second), (last, third)):
        if size == 2 and points[at] == _ZERO:
            kinds[at] = _DROPPED
    for at in (middle - 1, last - 1):
        points[at], kinds[at] = _BLANK, GAP
    return last + third


@compiled
def _number(points: Array, kinds: Array, start: int) -> int:
    """Returns the end of the number that starts here."""
    at = start + _digits(kinds, start)
    mark, stop = points[at], at
    if at - start <= 3 and points[start] != _ZERO and mark in _GROUPING:
        ahead = at
        while mark == _COMMA and points[ahead] == mark and _digits(kinds, ahead + 1) == 2:
            ahead += 3  # lakhs and crores: 1,25,000
        while points[ahead] == mark and _digits(kinds, ahead + 1) == 3:
            ahead = stop = ahead + 4
        if mark == _POINT and _goes_on(points, kinds, stop):
            stop = at
    for place in range(at, stop):
        if kinds[place] != DIGIT:
            kinds[place] = _DROPPED
    if points[stop] in (_COMMA, _ARABIC_POINT) and kinds[stop + 1] == DIGIT:
        end = stop + 1 + _digits(kinds, stop + 1)
        if points[end] != _COMMA or kinds[end + 1] != DIGIT:  # else it is a list
            points[stop], kinds[stop] = _POINT, JOINER
    while points[stop] in (_POINT, _COMMA) and kinds[stop + 1] == DIGIT:
        stop += 1 + _digits(kinds, stop + 1)
    return stop


@compiled
def _initials(points: Array, kinds: Array, start: int) -> int:
    """Joins single letters with points between them. Returns where to read on."""
    last = start
    while points[last + 1] == _POINT and kinds[last + 2] == LETTER:
        last += 2
        if MARK <= kinds[last + 1] <= DIGIT:  # a longer word, as in a file's name
            return last
    for at in range(start + 1, last + 2 * (last > start), 2):
        if points[at] == _POINT and (at < last or kinds[at + 1] < LETTER):
            kinds[at] = _DROPPED
    return last + 2

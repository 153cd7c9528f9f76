"""Line two texts up, token by token, in a time that grows with their length only.

Equal tokens are passed together. After a difference, the nearest place is sought where several
agree again. A short stretch between two such places is then aligned exactly, allowing for slips.
"""

import numpy as np

from hetann_spark.core.arrays.ragged import Array, offsets_of
from hetann_spark.core.duplicates.texts import CHARACTER, PUNCTUATION, WORD, Tokens
from hetann_spark.machine.jit import compiled

# What became of a token. A word with two slips has the fate SLIP + 1.
DIFFERENT, SAME, RESPACED, SLIP = range(4)

_ANCHOR = 3  # tokens that must agree
_SHORT = 32  # tokens, of a stretch
_LONG_WORD = 5  # letters; from here on, a word may have two slips
_LONGEST_WORD = 40
_Words = tuple[Array, Array, Array, Array, Array, Array]  # of `Tokens`, as `align` lists them


def align(tokens: Tokens, cells: Array) -> tuple[Array, Array, Array]:
    """For pairs of cells, shape (n, 2): where both start and stop; and, in rows with offsets, the
    fates of the first's tokens and then of the second's.

    The tokens that are `SAME` or a `SLIP` face each other one by one.
    """
    spans = np.stack([tokens.offsets[cells], tokens.offsets[cells + 1]], axis=2).reshape(-1, 4)
    offsets = offsets_of(np.diff(tokens.offsets)[cells].sum(axis=1))
    words = tokens.points, tokens.starts, tokens.stops, tokens.hashes, tokens.kinds, tokens.is_spelt
    return spans, offsets, _align(words, spans, offsets)


@compiled
def _align(words: _Words, spans: Array, offsets: Array) -> Array:
    hashes, fates = words[3], np.zeros(offsets[-1], np.uint8)
    # Of the anchors that one search has passed: the search's number, and the place.
    table, search = np.zeros((2, 1 << 14, 2), np.int64), 0
    costs, moves = (
        np.empty((_SHORT + 1, _SHORT + 1)),
        np.empty((_SHORT + 1, _SHORT + 1, 3), np.int8),
    )
    edits = np.empty((_LONGEST_WORD + 1, _LONGEST_WORD + 1), np.int64)
    for pair in range(len(spans)):
        i, i_end, j, j_end = spans[pair]
        own, other = offsets[pair] - i, offsets[pair] + i_end - i - j  # from a token to its fate
        while i < i_end and j < j_end and hashes[i_end - 1] == hashes[j_end - 1]:
            i_end, j_end = i_end - 1, j_end - 1
            fates[own + i_end] = fates[other + j_end] = SAME
        while i < i_end and j < j_end:
            if hashes[i] == hashes[j]:
                fates[own + i] = fates[other + j] = SAME
                i, j = i + 1, j + 1
                continue
            search += 1
            next_i, next_j = _next_anchor(hashes, (i, i_end, j, j_end), table, search)
            # Beside a long header or footer, the stretch's ends may still belong together.
            size = min(next_i - i, next_j - j)
            if 0 < size <= _SHORT:
                stretch = (i, min(next_i, i + _SHORT), j, min(next_j, j + _SHORT))
                if i == spans[pair, 0]:
                    stretch = (max(i, next_i - _SHORT), next_i, max(j, next_j - _SHORT), next_j)
                _align_exactly(words, stretch, (costs, moves, edits), fates, (own, other))
            i, j = next_i, next_j
    return fates


@compiled
def _next_anchor(
    hashes: Array, span: tuple[int, int, int, int], table: Array, search: int
) -> tuple[int, int]:
    """Walks both texts in step, until one has an anchor that the other has passed."""
    starts, ends = (span[0], span[2]), (span[1], span[3])
    for step in range(max(ends[0] - starts[0], ends[1] - starts[1])):
        for side in range(2):
            at = starts[side] + step
            if at + _ANCHOR > ends[side]:
                continue
            state = np.uint64(0)
            for ahead in range(_ANCHOR):
                state = (state ^ hashes[at + ahead]) * np.uint64(0x9E3779B97F4A7C15)
            slot = np.int64(state >> np.uint64(50))
            if table[1 - side, slot, 0] == search:
                passed, agreeing = table[1 - side, slot, 1], 0
                # The further away it is, the more must agree, or it may be an accident.
                needed = _ANCHOR + (step > 8) + 2 * (step > _SHORT)
                needed = min(needed, ends[side] - at, ends[1 - side] - passed)
                while agreeing < needed and hashes[at + agreeing] == hashes[passed + agreeing]:
                    agreeing += 1
                if agreeing == needed:
                    return (passed, at) if side else (at, passed)
                table[1 - side, slot, 0] = 0
            if table[side, slot, 0] != search:
                table[side, slot, 0], table[side, slot, 1] = search, at
    return ends


@compiled
def _align_exactly(
    words: _Words,
    stretch: tuple[int, int, int, int],
    room: tuple[Array, Array, Array],
    fates: Array,
    shifts: tuple[int, int],
) -> None:
    """The cheapest way from one to the other. A move takes so many tokens of each, to one fate."""
    (_, starts, stops, hashes, kinds, is_spelt), (costs, moves, edits) = words, room
    i0, i1, j0, j1 = stretch
    for a in range(i1 - i0 + 1):
        for b in range(j1 - j0 + 1):
            i, j = i0 + a - 1, j0 + b - 1
            best, move = np.inf if a + b else 0.0, (0, 0, DIFFERENT)
            for da, db in ((1, 0), (0, 1)):
                if a >= da and b >= db:
                    cost = costs[a - da, b - db] + (
                        0.3 if kinds[i if da else j] == PUNCTUATION else 1
                    )
                    if cost < best:
                        best, move = cost, (da, db, DIFFERENT)
            if a and b and hashes[i] == hashes[j]:
                if costs[a - 1, b - 1] <= best:
                    best, move = costs[a - 1, b - 1], (1, 1, SAME)
            elif a and b and is_spelt[i] and is_spelt[j] and WORD in (kinds[i], kinds[j]):
                count = _slips(words, i, j, edits) if costs[a - 1, b - 1] + 0.6 < best else 0
                if count:
                    best, move = costs[a - 1, b - 1] + 0.3 * count, (1, 1, SLIP + count - 1)
                longer = (stops[i] - starts[i]) - (stops[j] - starts[j])
                for parts in range(2, min(a if longer < 0 else b, 3) + 1):
                    da, db = (parts, 1) if longer < 0 else (1, parts)
                    whole, last = (j, i) if longer < 0 else (i, j)
                    is_split = _is_split(words, whole, last, parts)
                    if is_split and costs[a - da, b - db] + 0.2 < best:
                        best, move = costs[a - da, b - db] + 0.2, (da, db, RESPACED)
            elif min(a, b) > 1 and kinds[i] == kinds[j] == CHARACTER:
                is_swap = hashes[i] == hashes[j - 1] and hashes[j] == hashes[i - 1]
                if is_swap and costs[a - 2, b - 2] + 0.5 < best:
                    best, move = costs[a - 2, b - 2] + 0.5, (2, 2, RESPACED)
            costs[a, b] = best
            moves[a, b, 0], moves[a, b, 1], moves[a, b, 2] = move
    a, b = i1 - i0, j1 - j0
    while a or b:
        da, db, fate = moves[a, b, 0], moves[a, b, 1], moves[a, b, 2]
        fates[shifts[0] + i0 + a - da : shifts[0] + i0 + a] = fate
        fates[shifts[1] + j0 + b - db : shifts[1] + j0 + b] = fate
        a, b = a - da, b - db


@compiled
def _is_split(words: _Words, whole: int, last: int, parts: int) -> bool:
    """Whether the words among so many tokens, up to `last`, spell the `whole` one."""
    points, starts, stops, _, kinds, _ = words
    at = stops[whole]
    for part in range(last, last - parts, -1):
        if kinds[part] == PUNCTUATION and part > last - parts + 1:
            continue
        for letter in range(stops[part] - 1, starts[part] - 1, -1):
            at -= 1
            if at < starts[whole] or points[at] != points[letter] or kinds[part] != WORD:
                return False
    return bool(at == starts[whole])


@compiled
def _slips(words: _Words, i: int, j: int, edits: Array) -> int:
    """The letters to add, drop, change or swap from one word to the other; 0 if too many."""
    points, starts, stops = words[0], words[1], words[2]
    m, n, x, y = stops[i] - starts[i], stops[j] - starts[j], starts[i] - 1, starts[j] - 1
    most = 1 + (max(m, n) >= _LONG_WORD)
    if abs(m - n) > most or not 1 < max(m, n) <= _LONGEST_WORD:
        return 0
    for b in range(n + 1):
        edits[0, b] = b
    for a in range(1, m + 1):
        least = edits[a, 0] = a
        for b in range(1, n + 1):
            count = edits[a - 1, b - 1] + (points[x + a] != points[y + b])
            count = min(count, edits[a - 1, b] + 1, edits[a, b - 1] + 1)
            is_crossed = points[x + a] == points[y + b - 1] and points[x + a - 1] == points[y + b]
            if a > 1 and b > 1 and is_crossed:
                count = min(count, edits[a - 2, b - 2] + 1)
            edits[a, b], least = count, min(least, count)
        if least > most:
            return 0
    return int(edits[m, n] * (edits[m, n] <= most))

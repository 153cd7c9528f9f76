"""How many true pairs the tries have missed, told from how often they found the others."""

from dataclasses import dataclass, field, replace

import numpy as np

from hetann_spark.core.arrays.ragged import Array
from hetann_spark.core.odds.calibration import BLURRED_BELOW, Calibration
from hetann_spark.core.odds.graph import (
    HOPELESS,
    LEFT,
    LEVELS,
    are_copies,
    ends,
    probabilities,
    ranks,
)
from hetann_spark.core.odds.labels import implied_precision

_UNIT = 2**20  # probabilities are added as integers, so that the order of the sum does not matter
_SLOWEST_DECAY = 0.8  # on real corpora the misses fell about as tries ** -0.8, or faster
# The true pairs for each pair just under even odds, and the share of such true pairs in doubt that
# are the very pair that a selection takes.
_IN_DOUBT, _SELECTED = 0.75, 0.7
# In the loosest of the fitted corpora: the true pairs that look like accidents, for each that is in
# doubt, and the share of them that are candidates.
_HIDDEN, _HIDDEN_CANDIDATES = 5.0, 0.4
# With the translations too free to look likely, the misses fall only as tries ** -0.4. That leaves
# so many for each pair that the second half of the tries found.
_UNMET = 3.0
_LEAST_CLEAR = 0.55  # under this share of likely pairs, the estimate was off by up to 0.3
_TOO_DOUBTFUL = (
    "too many of them look like accidents. A --dictionary, --known-pairs or --start-from would set "
    "them apart, and a lower --min-probability keeps more of them."
)
_CLEAR_LEAD = 0.3  # of a score over the background


@dataclass(frozen=True)
class FoundPairs:
    """Sums over edges, each weighted by its probability."""

    settled: int = 0
    untranslated: int = 0  # in `_UNIT`s. They are easily found, and tell nothing of the misses
    copies: int = 0  # the likely pairs that `are_copies`. No sum by odds counts them
    by_try: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # by `first`
    by_times: Array = field(default_factory=lambda: np.zeros(5, np.int64))  # new in this batch
    # Weighted by the square, since accidents keep coming, and only push earlier accidents aside:
    # the edges that the first half of the tries found, and those that only the second half did.
    by_half: Array = field(default_factory=lambda: np.zeros(2, np.int64))
    # Unweighted, at each of `LEVELS`: the edges that a selection would pass over, and would take.
    by_odds: Array = field(default_factory=lambda: np.zeros((2, len(LEVELS)), np.int64))
    # The same for the edges without a strong rival, whose log-odds follow the prior.
    uncontested: Array = field(default_factory=lambda: np.zeros(len(LEVELS), np.int64))
    # The same as if there were no labels: the rejected edges, and the accepted ones.
    by_label: Array = field(default_factory=lambda: np.zeros((2, len(LEVELS)), np.int64))
    # For each side, the documents that lose their clear partner to another of that side.
    crowded_out: Array = field(default_factory=lambda: np.zeros(2, np.int64))

    @staticmethod
    def of(edges: Array, tries: range, top_k: int = 0, by: str = "score") -> "FoundPairs":
        """Needs all edges of the left documents that it sees. Their `top_k` go `by` that field."""
        settled = int(edges["settled"].sum())
        by_label = np.stack(
            [
                np.bincount(edges["level"][edges["label"] == one], None, len(LEVELS))
                for one in (-1, 1)
            ]
        )
        crowded_out, edges = _crowded_out(edges), edges[edges["odds"] > HOPELESS]
        chances = probabilities(edges)
        by_try = np.bincount(edges["first"], np.rint(chances * _UNIT), tries.stop + 1)
        # Of the pairs that few tries find, fewer are true than their probabilities say.
        is_new = (edges["first"] > tries.start) & ~edges["untranslated"]
        times = np.where(is_new, np.minimum(edges["times"], 4), 0)
        by_times = np.bincount(times, np.rint(chances**2 * _UNIT), 5)
        by_half = np.bincount(edges["first"] > tries.stop // 2, np.rint(chances**2 * _UNIT), 2)
        most, worth = max(top_k, 1), edges[by if top_k else "odds"].astype(np.float64)
        is_taken = ranks(ends(edges, LEFT), worth, most) < most
        levels = np.rint(8 * (np.minimum(edges["odds"], LEVELS[-1]) - HOPELESS)).astype(int)
        is_copy = are_copies(edges)
        by_odds = np.bincount(
            (levels + is_taken * len(LEVELS))[~is_copy], minlength=2 * len(LEVELS)
        )
        return FoundPairs(
            settled,
            int(np.rint(chances[edges["untranslated"]] * _UNIT).sum()),
            int((is_copy & (edges["odds"] >= 0)).sum()),
            by_try.astype(int),
            by_times.astype(int),
            by_half.astype(int),
            by_odds.reshape(2, -1),
            np.bincount(levels[edges["free"].prod(axis=1) > 0.5], minlength=len(LEVELS)),
            by_label,
            crowded_out,
        )

    def __add__(self, other: "FoundPairs") -> "FoundPairs":
        size = max(len(self.by_try), len(other.by_try))
        first, second = (np.pad(one.by_try, (0, size - len(one.by_try))) for one in (self, other))
        return FoundPairs(
            self.settled + other.settled,
            self.untranslated + other.untranslated,
            self.copies + other.copies,
            first + second,
            self.by_times + other.by_times,
            self.by_half + other.by_half,
            self.by_odds + other.by_odds,
            self.uncontested + other.uncontested,
            self.by_label + other.by_label,
            self.crowded_out + other.crowded_out,
        )

    def expected(self, shift: float = 0) -> Array:
        """The true pairs in each cell of `by_odds`, if all log-odds were higher by `shift`."""
        return self.by_odds * _chances(shift)

    def is_lost(self, calibration: Calibration) -> bool:
        """Whether no group of true pairs has shown, though enough documents could make one."""
        left, right = (count - self.copies for count in calibration.documents)
        return replace(calibration, documents=(left, right)).is_lost

    def labelled_precision(self, cut: float) -> float | None:
        """What the labels imply for the pairs from that probability on, were they not bound."""
        chances, kept = _chances(0), self.by_odds[1] + self.by_label.sum(axis=0)
        kept[-1] = max(kept[-1] - self.by_label[1].sum(), self.by_label[:, -1].sum())
        return implied_precision(chances, kept * (chances >= cut), self.by_label)

    def recalibrated(self, weighed_by: Calibration) -> Calibration:
        """With the paired share that these probabilities add up to.

        Saerens, Latinne and Decaestecker, "Adjusting the Outputs of a Classifier to New a Priori
        Probabilities".
        """
        now, contested = weighed_by, self.pairs - self.uncontested @ _chances(0)
        for _ in range(20):
            free = self.uncontested @ _chances(now.prior() - weighed_by.prior())
            now = now.with_pairs(float(max(contested, 0) + free))
        return now

    @property
    def late_pairs(self) -> float:
        """Of the true pairs, those that only the second half of the tries found."""
        return self.pairs * int(self.by_half[1]) / max(int(self.by_half.sum()), 1)

    @property
    def pairs(self) -> float:
        """The expected number of true pairs."""
        return int(self.by_try.sum()) / _UNIT

    @property
    def joined(self) -> float:
        """Those that the join on rare coordinates found."""
        return int(self.by_try[:1].sum()) / _UNIT

    def curve(self) -> list[float]:
        """The same after each try."""
        return (np.cumsum(self.by_try)[1:] / _UNIT).round(1).tolist()


@dataclass(frozen=True)
class Contribution:
    """The candidates that a kind of evidence has proposed, for the estimates."""

    new: int = 0  # that the search did not have
    found: float = 0.0  # the true pairs that are expected among those
    shared: float = 0.0  # and among the others
    is_partial: bool = False  # whether it has looked at only some of the documents

    @staticmethod
    def of(new: Array, shared: Array) -> "Contribution":
        """From the probabilities of its candidates."""
        found, both = (float(np.rint(one * _UNIT).sum()) / _UNIT for one in (new, shared))
        return Contribution(len(new), found, both)

    def __add__(self, other: "Contribution") -> "Contribution":
        sums = self.new + other.new, self.found + other.found, self.shared + other.shared
        return Contribution(*sums, self.is_partial or other.is_partial)

    def reach(self, pairs: float) -> float:
        """Its share of the true pairs that were found without it. There are `pairs` in all."""
        return self.shared / max(pairs - self.found, self.shared, 1e-9)


@dataclass(frozen=True)
class Estimates:
    """Shares of all true pairs, made without knowing any. None if there is too little to go by."""

    likely_recall: float | None = None  # among the candidates, of those that look likely
    recall: float | None = None  # among the candidates
    result_recall: float | None = None  # in the result
    paired_share: float | None = None  # the true pairs for each document of the smaller side
    obstacle: str = "it takes a batch of three random tries or more. Raise --tries."
    precision: float | None = None  # unlike these, a share of the pairs in the result

    @staticmethod
    def of(
        found: FoundPairs,
        shift: float,
        calibration: Calibration,
        tries: range,
        cut: float,
        unreached: float = 1.0,
    ) -> "Estimates":
        """`shift` brings the log-odds of `found` up to `calibration`. `cut` is a probability.

        Of the pairs that the tries miss, the other evidence has left that share `unreached`.
        """
        recalls = Estimates._of_recall(found, shift, calibration, tries, cut, unreached)
        is_kept = _chances(shift) >= cut
        if not calibration.is_checked or not (kept := found.by_odds[1, is_kept].sum()):
            return recalls
        return replace(recalls, precision=float(found.expected(shift)[1, is_kept].sum() / kept))

    def bounded_by(self, before: "Estimates") -> "Estimates":
        """These estimates are from after further evidence has cleared up some doubtful pairs.

        Doubtful pairs are the sign of hidden ones, which are still hidden. So there are at least
        as many true pairs as it seemed `before`.
        """
        if not (self.paired_share and self.recall and before.paired_share and before.recall):
            return replace(before, precision=self.precision)
        part = min(self.paired_share / before.paired_share, 1)
        is_known = self.result_recall is not None and before.result_recall is not None
        return replace(
            self,
            recall=min(self.recall, max(self.recall * part, before.recall)),
            result_recall=(self.result_recall or 0) * part if is_known else None,
            paired_share=self.paired_share / part,
            obstacle=self.obstacle or before.obstacle,
        )

    @staticmethod
    def _of_recall(
        found: FoundPairs,
        shift: float,
        calibration: Calibration,
        tries: range,
        cut: float,
        unreached: float,
    ) -> "Estimates":
        chances, expected = _chances(shift), found.expected(shift)
        documents = calibration.most_pairs
        likely_recall = estimate_recall(found, tries, max(documents - found.pairs, 0))
        if likely_recall is None or not expected.any():
            return Estimates()
        likely_recall /= 1 - (1 - likely_recall) * (1 - unreached)
        documents = max(documents - found.copies, 1)
        if found.is_lost(calibration):
            return Estimates(likely_recall, obstacle="too few pairs are clearly true.")
        # The many slight chances would add up to far too much, so they count squared.
        is_likely = chances >= 0.5
        expected = np.where(is_likely, expected, _IN_DOUBT * found.by_odds * (2 * chances) ** 2)
        likely, doubtful = (float(expected[:, own].sum()) for own in (is_likely, ~is_likely))
        seen = max(min(likely + doubtful, documents), likely, 1e-9)
        hidden = doubtful * _HIDDEN * calibration.freedom
        if calibration.weights.reads:
            blur = 1 - calibration.scale.contrast / BLURRED_BELOW
            unmet = _UNMET * found.late_pairs * unreached - seen * (1 / likely_recall - 1)
            hidden = max(hidden, doubtful * _HIDDEN * blur, unmet)
        total = max(min(seen / likely_recall + hidden, documents), seen)
        hidden = max(total - seen / likely_recall, 0)
        recall = min(likely_recall, (seen + hidden * _HIDDEN_CANDIDATES) / total)
        share = min(total / calibration.seekers, 1)
        if likely < _LEAST_CLEAR * total:
            return Estimates(likely_recall, recall, None, share, _TOO_DOUBTFUL)
        written = float((expected[1] * np.where(is_likely, 1, _SELECTED))[chances >= cut].sum())
        return Estimates(likely_recall, recall, min(written / total, recall), share, "")


def _crowded_out(edges: Array) -> Array:
    is_clear = edges["score"][:, None] - edges["background"] > _CLEAR_LEAD
    is_contested = edges["background"][:, ::-1] > edges["background"] + _CLEAR_LEAD / 4
    is_lost = is_clear & is_contested & (edges["odds"] < 0)[:, None]
    copies = edges["copies"][edges["odds"] > 0].astype(np.int64)
    return is_lost.sum(axis=0) + np.maximum(copies - copies[:, ::-1], 0).sum(axis=0)


def _chances(shift: float) -> Array:
    return 0.5 + 0.5 * np.tanh((LEVELS + shift) / 2)


def estimate_recall(batch: FoundPairs, tries: range, unmatched: float) -> float | None:
    """The share of the pairs that look likely that is among the candidates.

    `batch` comes from the latest random `tries`, which left `unmatched` of the smaller side.

    If all pairs were equally hard, Chao's estimator would give the odds that a try finds a missing
    pair from those seen once and twice. On real text that is about three times too hopeful. Where
    the counts are large, those seen three times show how unequal the pairs really are.
    """
    found = batch.pairs
    if len(tries) < 3 or found < 0.5:
        return None
    _, once, twice, thrice, _ = (batch.by_times / _UNIT).tolist()
    chao = 2 * (twice + 1) / max(once, 1e-9) / (len(tries) - 1)
    odds = chao / 3
    if min(twice, thrice) > 200:
        odds = float(np.clip(2 * chao - 3 * thrice / twice / (len(tries) - 2), odds, chao))
    if chao * len(tries) > 0.5:  # else the search has hardly begun, and no tail shows yet
        odds = max(odds, _SLOWEST_DECAY / tries.stop)
    unmatched += batch.untranslated / _UNIT  # those documents may have a translation too
    # A missed pair may hide behind a look-alike that was found, so that bound is not exact.
    return found / (found + min(once / odds / len(tries), unmatched + once))

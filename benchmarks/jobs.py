"""The list of everything that the benchmark runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import product
from typing import Any

from benchmarks.data import (
    CRAWLS,
    DAILY,
    EXTRA,
    GENERATED,
    HEADLINE,
    IN_FILES,
    LARGE,
    REAL,
    SHORTENED,
    SIZES,
    STARTS,
    UNPAIRED,
)

ALL_PAIRS = ("--min-probability", "0")

DEFAULT_JOB, MLLIB_JOB, ENCODER_JOB = "ours-default", "mllib-5", "encoder"
UNPAIRED_JOB, KERNELS_JOB, EVENTS_JOB = "ours-unpaired", "own-kernels", "ours-events"
INDEX_JOB, ROWS_JOB, SHAPES = "ours-indexed", "shuffle-rows", "shapes"
TYPICAL_MLLIB_JOB, DUPLICATES = "mllib-5-median-seed", "duplicates"
PLANTED_IN = ("news-en-de", "bible-en-es", "office-en-de", "lanka-army-en-ta", "europarl-1m")
FOR_RECORDS = ("--min-score", "0.4")
# Of the seeds 0 to 9, those whose five tables put the fewest and the median pairs into buckets.
_QUICKEST_SEED, _MEDIAN_SEED = 4, 8
FEW_TRIES = (4, 16)  # for meeting the translating peer at its recall
PEER_SLACK = {"best": 0.005, "quick": 0.05}  # the recall that its setting may give up for speed
BESIDE_BASELINE = (
    "europarl-1m",
    "kyoto-paragraphs",
    "europarl-300k-10",
    "europarl-speeches",
    "zipf-1m",
    "flat-1m",
)

LABSE = "labse"  # the group of our own jobs with that encoder
WITH_LABSE = (  # a corpus, and a budget or the default
    ("news-en-de-20", None),
    ("news-en-ar-20", None),
    ("flores-am-en-50", None),
    ("lanka-hiru-en-ta", None),
    ("mining-hsb-de", None),
    ("europarl-300k-10", 2_000),
    ("europarl-300k-10", 8_000),
)


@dataclass(frozen=True)
class Job:
    name: str
    group: str
    method: str  # "ours", "baseline", "kernels", "candidates", "rows", a peer, or a shape
    dataset: str
    flags: tuple[str, ...] = ()  # further flags for `hetann match`
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)  # a peer's
    tune_for: str | float | None = None  # a family of text features, a recall, or of `PEER_SLACK`


def _ours() -> Iterator[Job]:
    yield Job(DEFAULT_JOB, "real", "ours", HEADLINE)
    yield from (Job(f"ours-{name}", "real", "ours", name, ALL_PAIRS) for name in REAL)
    yield Job(UNPAIRED_JOB, "real", "ours", UNPAIRED)
    yield from (Job(f"ours-{name}", "extra", "ours", name, ALL_PAIRS) for name in EXTRA)
    yield from (Job(f"ours-{name}", "crawls", "ours", name, ALL_PAIRS) for name in CRAWLS)
    yield from (Job(f"ours-{name}", "starts", "ours", name, ALL_PAIRS) for name in STARTS)
    yield from (Job(f"ours-{name}", "large-real", "ours", name, ALL_PAIRS) for name in LARGE)
    yield from (Job(f"ours-{name}", "sizes", "ours", name, ALL_PAIRS) for name in SHORTENED)
    for name, tries in product(SIZES, FEW_TRIES):
        flags = ("--max-tries", str(tries), *ALL_PAIRS)
        yield Job(f"ours-{name}-{tries}-tries", "sizes", "ours", name, flags)
    yield Job("candidates", "candidates", "candidates", HEADLINE)
    for name in GENERATED:
        yield Job(f"ours-{name}", "huge" if name == "flat-5m" else "large", "ours", name)
    yield Job(f"ours-{DAILY}", "large", "ours", DAILY)
    yield Job(INDEX_JOB, "large", "ours", DAILY)
    for name in BESIDE_BASELINE:
        yield Job(f"baseline-{name}", "baseline", "baseline", name, ALL_PAIRS * (name in LARGE))
    yield from (Job(f"ours-{name}", "files", "ours", name) for name in IN_FILES)
    yield Job(ROWS_JOB, "events", "rows", DAILY)
    yield Job(KERNELS_JOB, "large", "kernels", "flat-1m")
    # A fixed number of tries sets no document aside, so bytes per document and try are exact.
    yield Job(EVENTS_JOB, "events", "ours", "flat-1m", ("--partitions", "8", "--tries", "8"))
    for name, flags in {"no-learning": ("--rounds", "0"), "4-tries": ("--tries", "4")}.items():
        yield Job(f"ours-{name}", "curves", "ours", HEADLINE, (*flags, *ALL_PAIRS))
    yield Job("ours-flat-1m-4-tries", "curves", "ours", "flat-1m", ("--tries", "4"))


def _with_labse() -> Iterator[Job]:
    for name, budget in WITH_LABSE:
        flags = (*ALL_PAIRS, "--encoder", "sentence-transformers/LaBSE")
        flags += ("--encoder-texts", str(budget)) if budget else ()
        yield Job(f"{LABSE}-{name}" + (f"-{budget}" if budget else ""), LABSE, "ours", name, flags)


def _peers() -> Iterator[Job]:
    for tables in (1, 2, 5):
        settings: dict[str, Any] = {"tables": tables, "seed": _QUICKEST_SEED}
        yield Job(f"mllib-{tables}", "mllib", "mllib", HEADLINE, settings=settings)
    settings = {"tables": 5, "seed": _MEDIAN_SEED}
    yield Job(TYPICAL_MLLIB_JOB, "mllib", "mllib", HEADLINE, settings=settings)
    for tables in (5, 20):
        settings = {"tables": tables, "seed": _QUICKEST_SEED, "cap": 100}
        yield Job(f"mllib-rare-{tables}", "mllib", "mllib", HEADLINE, settings=settings)
    for name in REAL:
        for family in ("words", "characters"):
            yield Job(f"topn-{family}-{name}", "topn-real", "topn", name, tune_for=family)
    for name, aim in product(SIZES, PEER_SLACK):
        yield Job(f"translated-{aim}-{name}", "translated", "topn", name, tune_for=aim)
    for name in ("flat-1m", "zipf-1m"):
        yield Job(f"topn-{name}", "topn-large", "topn", name, tune_for=0.99)
    whole = {"features": "given", "cap": 1451, "top": 1, "shared_only": True, "blocks": 1}
    yield Job("topn-flat-1m-one-block", "topn-large", "topn", "flat-1m", settings=whole)
    # Searching at this size takes too long, so the setting of flat-1m is scaled with the documents.
    scaled = whole | {"cap": 5 * 1451, "blocks": 80}
    yield Job("topn-flat-5m", "huge", "topn", "flat-5m", settings=scaled)
    for trees, depth, top in ((8, 2, 10), (32, 3, 50)):
        settings = {"features": "words and prefixes", "cap": 100}
        settings |= {"trees": trees, "depth": depth, "top": top}
        yield Job(f"forest-{trees}", "forest", "forest", HEADLINE, settings=settings)
    yield Job(ENCODER_JOB, "encoder", "encoder", HEADLINE, settings={"sample": 500})


def _shapes() -> Iterator[Job]:
    by_site, by_language = ("--group-column", "site"), ("--language-column", "lang")
    for name, method, dataset, made, flags in (
        ("sites", "match", "lanka-army-en-ta", "sites", (*by_site, *ALL_PAIRS)),
        ("groups-text-1m", "match", "text-1m", "grouped", by_site),
        (
            "groups-flat-1m",
            "match",
            "flat-1m",
            "grouped",
            (*by_site, "--features-column", "features"),
        ),
        (
            "languages",
            "match",
            "office-en-de",
            "languages",
            (*by_language, "--left-language", "en"),
        ),
        ("partners", "match", "office-en-de", "copies", ("--pairing", "many-to-one")),
        ("dedupe-cora", "dedupe", "dedup-cora", "as_it_is", FOR_RECORDS),
        ("minhash-cora", "minhash", "dedup-cora", "as_it_is", ()),
    ):
        yield Job(name, SHAPES, method, dataset, flags, {"input": made})


def _duplicates() -> Iterator[Job]:
    planted = {"input": "planted"}
    for name in PLANTED_IN:
        yield Job(f"dedupe-{name}", DUPLICATES, "dedupe", name, settings=planted)
        # The library's own threshold, and the shingles that large crawls are cleaned with.
        for words, cut in ((1, 0.9), (5, 0.8)):
            settings = planted | {"words": words, "cut": cut}
            yield Job(f"minhash-{words}-{name}", DUPLICATES, "minhash", name, settings=settings)
    for size, made in (("10k", "with_small_family"), ("100k", "with_family")):
        yield Job(f"dedupe-family-{size}", DUPLICATES, "dedupe", "news-en-de", (), {"input": made})


JOBS = (*_ours(), *_with_labse(), *_peers(), *_shapes(), *_duplicates())


def choose(patterns: Sequence[str]) -> list[Job]:
    """The jobs whose name or group fits a pattern, in the order of the patterns."""
    chosen: dict[str, Job] = {}
    for pattern in patterns:
        fitting = [job for job in JOBS if pattern == job.group or fnmatchcase(job.name, pattern)]
        if not fitting:
            raise ValueError(f"No job or group is called {pattern}. --list shows them.")
        chosen |= {job.name: job for job in fitting}
    return list(chosen.values())

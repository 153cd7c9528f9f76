"""Every setting, declared once. Its flag, help text and key in a settings file follow from it."""

import difflib
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from hetann_spark.errors import SettingsError
from hetann_spark.settings.precedence import overlaid
from hetann_spark.settings.values import Unnamed, check_together, checked

COLUMNS, SEARCH, LEARNING, ENCODER, RESULT, SENTENCES, DUPLICATES, RUNNING, FILES = (
    "columns",
    "search",
    "learning",
    "encoder",
    "result",
    "sentences",
    "duplicates (dedupe only)",
    "running",
    "files (the command only)",
)
OUTPUT_FORMATS = (
    "parquet",
    "tsv",
    "csv",
    "jsonl",
    "bitextor",
    "wmt",
    "tmx",
    "moses",
    "huggingface",
)
PAIR_FORMATS = ("bitextor", "wmt")  # these hold nothing but pairs of documents
LINK_FORMATS = tuple(one for one in OUTPUT_FORMATS if one not in PAIR_FORMATS)
SENTENCE_FORMATS = ("tmx", "moses", "huggingface")  # which hold no pairs of documents
PAIRINGS = ("one-to-one", "many-to-one", "many-to-many")
MOST_PARTNERS = 32  # of a left document, in many-to-many
_MOST = 2**31 - 1
_OF_INPUT_FILES = (  # Python takes the names of files too
    *("input_format", "right_input_format", "encoding", "left_urls", "right_urls"),
    *("on_bad_rows", "across_sites"),
)
_USUAL_SCORE = 0.8


def _setting(group: str, kind: type, default: Any, text: str, **limits: Any) -> Any:
    """`limits` may give a `range`, `choices`, and the `metavar` that the help shows."""
    return field(default=default, metadata={"group": group, "type": kind, "help": text, **limits})


@dataclass(frozen=True)
class Settings:
    id_column: str = _setting(
        COLUMNS, str, Unnamed("id"), "The column of unique ids. Without one, rows are numbered.",
        metavar="NAME",
    )  # fmt: skip
    text_column: tuple[str, ...] = _setting(
        COLUMNS, tuple, ("text",), "The column of text. Repeat it to join several.", metavar="NAME"
    )
    features_column: str | None = _setting(
        COLUMNS, str, None, "In place of text: an array of strings or integers, or a Spark ML "
        "vector, taken as it is.", metavar="NAME",
    )  # fmt: skip
    categorical_columns: tuple[str, ...] = _setting(
        COLUMNS, tuple, (), "In place of text: columns that each hold one of a set of values.",
        metavar="A,B", commas=True,
    )  # fmt: skip
    right_id_column: str | None = _setting(
        COLUMNS, str, None, "The right side's id column, if its name differs.", metavar="NAME"
    )
    right_text_column: tuple[str, ...] = _setting(
        COLUMNS, tuple, (), "The right side's text columns, if they differ.", metavar="NAME"
    )
    right_features_column: str | None = _setting(
        COLUMNS, str, None, "The right side's features column, if it differs.", metavar="NAME"
    )
    right_categorical_columns: tuple[str, ...] = _setting(
        COLUMNS, tuple, (), "The right side's categorical columns, in the same order.",
        metavar="A,B", commas=True,
    )  # fmt: skip
    tokens: str | None = _setting(
        COLUMNS, str, None, "How text becomes features: words (the default) suits prose in any "
        "script; characters, the n-gram mode, suits short names and product codes.",
        choices=("words", "characters"),
    )  # fmt: skip
    group_column: str | None = _setting(
        COLUMNS, str, None, "Pair only documents with the same value here. host and site, if there "
        "is no such column, are taken from the URL that is the id.", metavar="NAME",
    )  # fmt: skip
    right_group_column: str | None = _setting(
        COLUMNS, str, None, "The right side's group column, if it differs.", metavar="NAME"
    )
    language_column: str | None = _setting(
        COLUMNS, str, None, "The column that names each row's language. Without one, languages are "
        "identified.", metavar="NAME",
    )  # fmt: skip
    left_language: str | None = _setting(
        COLUMNS, str, None, "Match this language against each other one. RIGHT may then be left "
        "out.", metavar="CODE",
    )  # fmt: skip
    right_language: tuple[str, ...] = _setting(
        COLUMNS, tuple, (), "Only against these.", metavar="A,B", commas=True
    )

    recall: float = _setting(
        SEARCH, float, 0.99, "Go on until this share of the true pairs is estimated to be among "
        "the candidates. Higher takes more tries.", range=(0, 1), metavar="R",
    )  # fmt: skip
    tries: int | None = _setting(
        SEARCH, int, None, "Run exactly this many tries on all documents, in place of a recall "
        "target and of the join on rare features.", range=(1, 60_000), metavar="N",
    )  # fmt: skip
    max_tries: int = _setting(
        SEARCH, int, 2048, "The ceiling on the tries that the plan and the recall target may ask "
        "for.", range=(1, 60_000), metavar="N",
    )  # fmt: skip
    min_tries: int | None = _setting(
        SEARCH, int, None, "While the recall target is not reached, go on for so many tries, even "
        "if they find little for their cost.", range=(1, 60_000), metavar="N",
    )  # fmt: skip
    window: int = _setting(
        SEARCH, int, 1, "Neighbours to compare with, before and after each document. 2 finds "
        "about as much as twice the tries, with half the sorting.", range=(1, 1000), metavar="A",
    )  # fmt: skip
    exponent: str | None = _setting(
        SEARCH, str, None, "Which of the paper's exponents orders the coordinates. The default is "
        "sparse, and exact for categorical columns.", choices=("exact", "sparse", "conservative"),
    )  # fmt: skip
    strategy: str = _setting(
        SEARCH, str, "random", "greedy starts with tries whose order is trained on the known or "
        "confident pairs, and goes on with random ones.", choices=("random", "greedy"),
    )  # fmt: skip
    seed: int = _setting(
        SEARCH, int, 0, "The same input, settings and seed give the same result.",
        range=(0, 2**63 - 1), metavar="N",
    )  # fmt: skip

    rounds: int = _setting(
        LEARNING, int, 8, "The most learning rounds; they stop when one no longer helps. 0 turns "
        "learning off.", range=(0, 100), metavar="N",
    )  # fmt: skip

    encoder: str | None = _setting(
        ENCODER, str, None, "Also ask this sentence-transformers model, such as "
        "sentence-transformers/LaBSE. It needs the extra `encoder`, and far more time.",
        metavar="NAME_OR_FOLDER",
    )  # fmt: skip
    encoder_texts: int = _setting(
        ENCODER, int, 20_000, "The most texts to encode. A long one counts once for every 500 "
        "characters. Where not all fit, those of the doubtful pairs are encoded.",
        range=(1, 1_000_000), metavar="N",
    )  # fmt: skip

    pairing: str = _setting(
        RESULT, str, "one-to-one", "many-to-one lets left documents share a right one. "
        "many-to-many also gives a left document up to 32 partners.", choices=PAIRINGS,
    )  # fmt: skip
    ignore_addresses: bool = _setting(
        RESULT, bool, False, "Go by the texts alone, also where the ids are paths or URLs."
    )
    top_k: int | None = _setting(
        RESULT, int, None, "Select each left document's best K candidates, in place of one-to-one "
        "pairs (0). Add --min-probability 0 to see unlikely ones.", range=(0, _MOST), metavar="K",
    )  # fmt: skip
    min_probability: float = _setting(
        RESULT, float, 0.5, "Keep the pairs, of documents or of sentences, that are at least this "
        "likely. 0 keeps every selected pair.", range=(0, 1), metavar="P",
    )  # fmt: skip
    keep_columns: tuple[str, ...] = _setting(
        RESULT, tuple, (), "Carry these input columns into the result, as left_A and right_A. text "
        "is the text, whatever its column is called.", metavar="A,B", commas=True,
    )  # fmt: skip
    with_translated: bool = _setting(
        RESULT, bool, False, "Always add the column translated: how much of a pair is, from 0 to 1."
    )

    split: str = _setting(
        SENTENCES, str, "sentences", "lines takes each line as one sentence, for texts that are "
        "split already.", choices=("sentences", "lines"),
    )  # fmt: skip
    languages: tuple[str, ...] = _setting(
        SENTENCES, tuple, (), "The codes of the left and the right language, for splitting and for "
        "TMX and Moses files. Without them, they are identified.", metavar="A,B", commas=True,
    )  # fmt: skip
    keep_all: bool = _setting(
        SENTENCES, bool, False, "Also write the pairs of documents that are untranslated, and "
        "those of sentences that are unlikely or unfit for training, with a column reason.",
    )  # fmt: skip
    exclude: tuple[str, ...] = _setting(
        SENTENCES, tuple, (), "Remove every pair that holds a sentence of this test set. Repeat it "
        "for several.", metavar="FILE",
    )  # fmt: skip

    min_score: float | None = _setting(
        DUPLICATES, float, None, "Drop a document if it scores this much with the kept one, "
        "whatever differs. For records that were written independently, such as citations. "
        "Without it, a text goes only if it says the same, and other content must score 0.8.",
        range=(0.1, 1), metavar="S",
    )  # fmt: skip

    partitions: int | None = _setting(
        RUNNING, int, None, "The least number of tasks in a stage. The default is one for each "
        "core; large inputs get more by themselves.", range=(1, 50_000), metavar="N",
    )  # fmt: skip
    tries_per_stage: int = _setting(
        RUNNING, int, 64, "The most tries that share a Spark stage. 1 gives a stage for each try, "
        "which is slower.", range=(1, _MOST), metavar="N",
    )  # fmt: skip
    work_dir: str | None = _setting(
        RUNNING, str, None, "A folder for work files that all executors reach. The command uses "
        "OUT; Python uses a temporary folder in local mode, else Spark's warehouse folder.",
        metavar="DIR",
    )  # fmt: skip
    index: str | None = _setting(
        RUNNING, str, None, "A folder that keeps the right side as it was read, so that later runs "
        "read only its new and changed files. It may be deleted between runs.", metavar="DIR",
    )  # fmt: skip
    quiet: bool = _setting(RUNNING, bool, False, "Show no progress.")

    against: str | None = _setting(
        FILES, str, None, "dedupe only: drop just the documents that this collection already "
        "holds. It is not changed.", metavar="OTHER",
    )  # fmt: skip
    known_pairs: str | None = _setting(
        FILES,
        str,
        None,
        "Pairs of ids that are known to be true, or by a column `label` to be "
        "true or false, such as a filled-in review.tsv. The true ones are always in the result, "
        "the false ones never, and the run learns from both.",
        metavar="FILE",
    )
    dictionary: str | None = _setting(
        FILES, str, None, "Words and their translations to start from: two columns, hunalign, "
        "CC-CEDICT or FreeDict.", metavar="FILE",
    )  # fmt: skip
    start_from: str | None = _setting(
        FILES, str, None, "Begin with what this saved model knows, and go on learning.",
        metavar="MODEL",
    )  # fmt: skip
    model: str | None = _setting(
        FILES, str, None, "Use this saved model, with its settings, and learn nothing.",
        metavar="DIR",
    )  # fmt: skip
    format: str = _setting(
        FILES, str, Unnamed("parquet"), "The form of the result. Sentences are jsonl unless this "
        "is given, and the last three are only for them.", choices=OUTPUT_FORMATS,
    )  # fmt: skip
    sentences: bool = _setting(FILES, bool, False, "Also align the sentences of the pairs.")
    per_language: bool = _setting(
        FILES, bool, False, "Write the sentences of each pair of languages to a file of their own."
    )
    unmatched: bool = _setting(
        FILES, bool, False, "Also write the documents without a partner, and why they have none."
    )
    across_sites: bool = _setting(FILES, bool, False, "Pair a WARC crawl's pages across sites too.")
    input_format: str | None = _setting(
        FILES, str, None, "The form of the inputs, if it is not recognised: lines, files, csv, "
        "jsonl and others.", metavar="FORM",
    )  # fmt: skip
    right_input_format: str | None = _setting(
        FILES, str, None, "The form of the right side, if it differs.", metavar="FORM"
    )
    encoding: str | None = _setting(
        FILES, str, None, "The encoding of text files, if it is not recognised.", metavar="NAME"
    )
    left_urls: str | None = _setting(
        FILES, str, None, "The URLs that go with a Bitextor file on the left.", metavar="FILE"
    )
    right_urls: str | None = _setting(FILES, str, None, "The same for the right.", metavar="FILE")
    on_bad_rows: str = _setting(
        FILES, str, "fail", "skip leaves out malformed rows and bad ids, and lists them in "
        "OUT/skipped.tsv.", choices=("fail", "skip"),
    )  # fmt: skip
    overwrite: bool = _setting(
        FILES, bool, False, "Replace a result that came from other input or settings."
    )
    run_id: str | None = _setting(
        FILES, str, None, "Write this to OUT/_hetann.run if the run ends well, for a scheduler "
        "that cannot trust the exit status.", metavar="ID",
    )  # fmt: skip
    master: str | None = _setting(
        FILES, str, None, "The Spark master. The default is spark-submit's, else local mode on "
        "all cores.", metavar="URL",
    )  # fmt: skip

    # The version of an older saved model's features, or None for today's. As an InitVar it is kept
    # by `replace` and `changed`, but is no flag and is not saved. mypy would not let it be read.
    if TYPE_CHECKING:
        features_version: int | None = None
    else:
        features_version: InitVar[int | None] = None

    def __post_init__(self, features_version: int | None = None) -> None:  # noqa: RUF033
        object.__setattr__(self, "features_version", features_version)
        for setting in fields(self):
            value = getattr(self, setting.name)
            if value is not setting.default:
                object.__setattr__(
                    self, setting.name, checked(setting.name, value, setting.metadata)
                )
        # Languages compare without case and padding, here and in the rows.
        codes = tuple(
            part.strip().lower() for one in self.right_language for part in one.split(",")
        )
        object.__setattr__(self, "right_language", codes)
        object.__setattr__(
            self, "left_language", self.left_language and self.left_language.strip().lower()
        )
        check_together(self)

    def changed(self, values: Mapping[str, Any], files: bool = False) -> "Settings":
        """A copy in which these values win. Only with `files` may they be the command's own."""
        own = (one.name for one in fields(self) if files or one.metadata["group"] != FILES)
        known = [*own, *_OF_INPUT_FILES]
        for name in values:
            if name in known:
                continue
            if name in vars(self):
                raise SettingsError(
                    f"{name} is a setting of the command. In Python, pass starts to `fit`, "
                    "and use `Model.load` and Spark's readers and writers."
                )
            (nearest,) = difflib.get_close_matches(name, known, 1, cutoff=0)
            raise SettingsError(f"There is no setting {name!r}. Did you mean {nearest!r}?")
        return Settings(**overlaid(vars(self), values))

    @staticmethod
    def restored(saved: Mapping[str, Any], files: bool = False) -> "Settings":
        """From a model or a report, which cannot tell a default from a value that was given."""
        usual = vars(Settings())
        return Settings().changed({k: v for k, v in saved.items() if usual.get(k) != v}, files)

    @property
    def pair_format(self) -> str:
        return "tsv" if self.format in SENTENCE_FORMATS else self.format

    @property
    def sentence_format(self) -> str:
        if isinstance(self.format, Unnamed) or self.format in PAIR_FORMATS:
            return "jsonl"
        return self.format

    @property
    def of_sentences(self) -> dict[str, Any]:
        """All that the sentences of given pairs depend on, as JSON has it."""
        own = {name: getattr(self, name) for name in ("split", "min_probability", "keep_all")}
        own |= (
            {"encoder": self.encoder, "encoder_texts": self.encoder_texts} if self.encoder else {}
        )
        own |= {"exclude": list(self.exclude), "per_language": self.per_language}
        return {"format": self.sentence_format, "languages": list(self.languages), **own}

    @property
    def partners(self) -> int:
        """How many of its best candidates a left document may get; 0 for the likeliest alone."""
        return self.top_k or MOST_PARTNERS * (self.pairing == "many-to-many")

    @property
    def content(self) -> str:
        """words, characters, features or categorical."""
        if self.features_column:
            return "features"
        return "categorical" if self.categorical_columns else self.tokens or "words"

    @property
    def is_text(self) -> bool:
        return self.content in ("words", "characters")

    @property
    def score_cut(self) -> float | None:
        """The score that makes a duplicate; None where texts are judged by their differences."""
        return self.min_score or (None if self.is_text else _USUAL_SCORE)

    @property
    def similar_score(self) -> float:
        """From this score on two documents are near-copies, whether or not one of them goes."""
        return self.min_score or _USUAL_SCORE

    @property
    def exponent_form(self) -> str:
        return self.exponent or ("exact" if self.categorical_columns else "sparse")

    @property
    def input_formats(self) -> tuple[str | None, str | None]:
        return self.input_format, self.right_input_format or self.input_format

    def columns(self, side: int) -> dict[str, Any]:
        """What the readers need to know about a side: 0 is left, 1 is right."""

        def of(name: str) -> Any:
            return (side and getattr(self, f"right_{name}")) or getattr(self, name)

        if self.features_column:
            content, names = "features", (of("features_column"),)
        elif self.categorical_columns:
            content, names = "categorical", of("categorical_columns")
        else:
            content, names = "text", of("text_column")
        labels = {"group": of("group_column")} if self.group_column else {}
        labels |= {"language": self.language_column} if self.left_language else {}
        columns = {"id_column": of("id_column"), "content_columns": names}
        if self.left_language and not self.language_column:
            columns["identify"] = True
        return columns | {"content": content, "labels": labels, "kept": self.keep_columns}

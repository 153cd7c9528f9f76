"""The command's arguments. A flag and its help follow from the setting's declaration."""

import argparse
from collections.abc import Sequence
from dataclasses import Field, fields
from typing import Any, NamedTuple

from hetann_spark._version import __version__
from hetann_spark.settings.commands import (
    AGAINST_SETTINGS,
    ALIGN_SETTINGS,
    CLEAN_SETTINGS,
    DEDUPE_SETTINGS,
    READING_SETTINGS,
)
from hetann_spark.settings.declared import LINK_FORMATS, Settings
from hetann_spark.synthetic.recipe import Recipe


class _Command(NamedTuple):
    text: str
    usage: str
    example: str
    common: tuple[str, ...] = ()  # the settings that come first


_COLUMNS = ("text_column", "id_column")
_COMMANDS = {
    "match": _Command(
        "Find the pairs of two collections.",
        "LEFT [RIGHT] -o OUT",
        "english.txt german.txt -o out --format tsv --keep-columns text --unmatched",
        (
            "format",
            "sentences",
            "keep_columns",
            "unmatched",
            *_COLUMNS,
            "min_probability",
            "overwrite",
        ),
    ),
    "align": _Command(
        "Align the sentences of a finished match's pairs, or of given pairs.",
        "OUT [flags]\n       %(prog)s LEFT RIGHT [--pairs FILE] -o OUT",
        "out --format tmx",
        ("min_probability", "split", "languages", "exclude", "keep_all", "overwrite"),
    ),
    "clean": _Command(
        "Judge the pairs of any parallel corpora, and keep those that are fit for training.",
        "INPUT... -o OUT",
        "memory.tmx corpus.en corpus.de -o out --exclude test.en --format moses",
        ("exclude", "min_probability", "keep_all", "keep_columns", "left_language", "overwrite"),
    ),
    "dedupe": _Command(
        "Find the duplicates within one collection, or those that another holds.",
        "FILE -o OUT",
        "pages.jsonl -o out --format tsv --keep-columns text",
        ("format", "keep_columns", *_COLUMNS, "against", "min_score", "overwrite"),
    ),
    "plan": _Command(
        "Show λ_cut, the tries and their cost, without the search.",
        "LEFT [RIGHT]",
        "english.txt german.txt",
        (*_COLUMNS, "recall"),
    ),
    "evaluate": _Command(
        "Score a result against true pairs.",
        "OUT --gold FILE",
        "out --gold gold.tsv --errors errors.tsv",
    ),
    "explain": _Command(
        "Say why two documents were matched, or were not.", "OUT LEFT_ID RIGHT_ID", "out 12 40"
    ),
    "generate": _Command(
        "Write two made-up collections with planted pairs.",
        "-o OUT",
        "-o data --kind text --documents 10000",
        ("kind", "documents"),
    ),
}
_OF_CLEAN = {  # the help of the settings that mean something else there
    "keep_columns": "Carry these input columns into the result.",
    "left_language": "The language of the left side. The default is the first input's first.",
    "right_language": "Keep only these right languages. It needs --left-language.",
    "languages": "The codes of the left and the right language, where an input does not name them.",
    "language_column": "The column with each row's right language. Default: right_language.",
    "text_column": "The column of the left text. Default: left_text.",
    "right_text_column": "The column of the right text. Default: right_text.",
    "input_format": "The form of the inputs, if it is not recognised: tmx, moses, tsv and others.",
}
_INPUT = "A file, a folder, a quoted glob or a table."


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    parser = build_parser()
    known, rest = parser.parse_known_args(arguments)
    options = vars(known)
    # argparse takes only the first run of inputs, if flags stand between them.
    while "paths" in options and rest and not rest[0].startswith("-"):
        options["paths"].append(rest.pop(0))
    if options.get("right", "") is None and rest and not rest[0].startswith("-"):
        options["right"] = rest.pop(0)
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hetann",
        description="Find which documents of two large collections belong together, also across\n"
        f"languages, without comparing all pairs.\n\n{_example('match')}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hetann-spark {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        own = commands.add_parser(
            name,
            help=command.text,
            usage=f"%(prog)s {command.usage} [flags]",
            description=f"{command.text}\n\n{_example(name)}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
            add_help=False,
        )
        common = own.add_argument_group("common flags")
        _add_own_arguments(name, own, common)
        _add_settings(name, own, common)
    return parser


def _example(name: str) -> str:
    return f"example:\n  hetann {name} {_COMMANDS[name].example}"


def _add_own_arguments(name: str, parser: Any, common: Any) -> None:
    def place(key: str, text: str, **more: Any) -> None:
        parser.add_argument(key, metavar=key.upper(), help=text, **more)

    if name in ("match", "plan"):
        text = f"{_INPUT} Two are the left and the right side. With --left-language, one holds "
        text += "all languages, and so do any number of a crawl's files."
        parser.add_argument("paths", nargs="+", metavar="LEFT [RIGHT]", help=text)
    if name == "align":
        text = "The folder of a finished match, or the left side: a file, folder, glob or table."
        parser.add_argument("left", metavar="OUT|LEFT", help=text)
        place("right", "The right side.", nargs="?", default=None)
        text = "The pairs of ids. It may be left out if each side is one document."
        common.add_argument("--pairs", metavar="FILE", help=text)
        text = "The folder to write. A match's own is the default."
        common.add_argument("-o", "--output", metavar="OUT", help=text)
    if name == "clean":
        text = "TMX, a file for each language, a table with two texts a row, or one of our "
        text += "results. Several become one corpus."
        parser.add_argument("paths", nargs="+", metavar="INPUT", help=text)
    if name == "dedupe":
        text = f"{_INPUT} Several are one collection."
        parser.add_argument("paths", nargs="+", metavar="FILE", help=text)
    if name in ("evaluate", "explain"):
        place("out", "The folder of a finished run.")
    if name == "explain":
        place("left_id", "Its id, which in a plain text file is its line number.")
        place("right_id", "The same for the right side.")
    if name in ("match", "clean", "dedupe", "generate"):
        common.add_argument(
            "-o", "--output", required=True, metavar="OUT", help="The folder to write."
        )
    if name == "evaluate":
        common.add_argument("--gold", required=True, metavar="FILE", help="Pairs of true ids.")
        text = "List the false and the missed pairs here, and count why pairs were missed."
        common.add_argument("--errors", metavar="FILE", help=text)
        common.add_argument("--json", action="store_true", help="Print one line of JSON.")


def _add_settings(name: str, parser: Any, common: Any) -> None:
    declared = {setting.name: setting for setting in fields(Settings)}
    own = {
        "dedupe": [
            one for one in declared.values() if one.name in DEDUPE_SETTINGS + AGAINST_SETTINGS
        ],
        "align": [declared[name] for name in ALIGN_SETTINGS + READING_SETTINGS],
        "clean": [declared[name] for name in CLEAN_SETTINGS],
        "generate": [*fields(Recipe), declared["partitions"], declared["master"]],
        "evaluate": [declared["master"]],
        "explain": [declared["master"]],
    }.get(name, [one for one in declared.values() if one.name not in ("min_score", "against")])
    rest, has_config = {one.name: one for one in own}, name in ("match", "plan", "dedupe")
    if name in ("align", "clean"):  # they have a default of their own, and only some of the formats
        text = "The form of the sentences. Default: jsonl."
        common.add_argument("--" + rest.pop("format").name, choices=LINK_FORMATS, help=text)
    for first in _COMMANDS[name].common:
        _add_flag(common, rest.pop(first), name)
    common.add_argument("-h", "--help", action="help", help="Show this help.")
    groups: dict[str, Any] = {}
    for setting in rest.values():
        title = setting.metadata["group"] if has_config else "further flags"
        groups[title] = groups.get(title) or parser.add_argument_group(title)
        _add_flag(groups[title], setting, name)
    if has_config:
        groups[title].add_argument(
            "--config", metavar="FILE.toml", help="Settings; flags win over them."
        )


def _add_flag(parser: Any, setting: Field[Any], command: str) -> None:
    rules, flag = setting.metadata, f"--{setting.name.replace('_', '-')}"
    kind, text, default = rules["type"], rules["help"].replace("%", "%%"), setting.default
    if command == "clean" and setting.name in _OF_CLEAN:
        text, default = _OF_CLEAN[setting.name], None
    if kind is bool:
        parser.add_argument(flag, action="store_true", help=text)
        return
    if default not in (None, ()):
        text += f" Default: {default[0] if isinstance(default, tuple) else default}."
    parser.add_argument(
        flag,
        action="append" if kind is tuple and not rules.get("commas") else "store",
        type=str if kind is tuple else kind,
        choices=rules.get("choices"),
        metavar=rules.get("metavar", None if "choices" in rules else "N"),
        help=text,
    )

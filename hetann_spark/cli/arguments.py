"""The command's arguments. A flag and its help follow from the setting's declaration."""

import argparse
from collections.abc import Sequence
from dataclasses import Field, fields
from typing import Any

from hetann_spark._version import __version__
from hetann_spark.settings import DEDUPE_SETTINGS, DUPLICATES, Settings
from hetann_spark.synthetic.recipe import Recipe

_SIDES = "Each side is a file, a folder, a glob or a table."


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    parser = build_parser()
    known, rest = parser.parse_known_args(arguments)
    options = vars(known)
    # argparse settles the optional RIGHT together with LEFT, even if flags stand between them.
    if options.get("right", "") is None and rest and not rest[0].startswith("-"):
        options["right"] = rest.pop(0)
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hetann",
        description="Find which documents of two large collections belong together, also across "
        "languages, without comparing all pairs.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hetann-spark {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, *places: str) -> argparse.ArgumentParser:
        own = commands.add_parser(
            name,
            help=text,
            description=text,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for place in places:
            own.add_argument(place, metavar=place.upper())
        return own

    match = command("match", f"Match two collections. {_SIDES}", "left")
    dedupe = command("dedupe", "Cluster the duplicates within one collection.", "file")
    plan = command("plan", "Show λ_cut, the tries and their cost, without the search.", "left")
    evaluate = command("evaluate", "Score a result against true pairs.", "out")
    explain = command(
        "explain", "List the words for and against a pair.", "out", "left_id", "right_id"
    )
    generate = command("generate", "Write two made-up collections with planted pairs.")
    for own in (match, dedupe, generate):
        own.add_argument(
            "-o", "--output", required=True, metavar="OUT", help="The folder to write."
        )
    for own in (match, plan):
        text = "Left out if LEFT holds all languages."
        own.add_argument("right", nargs="?", default=None, metavar="RIGHT", help=text)
    for own in (match, plan, dedupe):
        own.add_argument("--config", metavar="FILE.toml", help="Settings; flags win over them.")
        groups: dict[str, Any] = {}
        for setting in fields(Settings):
            title = setting.metadata["group"]
            if setting.name not in DEDUPE_SETTINGS if own is dedupe else title == DUPLICATES:
                continue
            groups[title] = groups.get(title) or own.add_argument_group(title)
            _add_flag(groups[title], setting)
    evaluate.add_argument("--gold", required=True, metavar="FILE", help="Pairs of true ids.")
    evaluate.add_argument("--json", action="store_true", help="Print one line of JSON.")
    declared = {setting.name: setting for setting in fields(Settings)}
    for setting in (*fields(Recipe), declared["partitions"]):
        _add_flag(generate, setting)
    for own in (evaluate, explain, generate):
        _add_flag(own, declared["master"])
    return parser


def _add_flag(parser: Any, setting: Field[Any]) -> None:
    rules, flag = setting.metadata, f"--{setting.name.replace('_', '-')}"
    kind, text, default = rules["type"], rules["help"].replace("%", "%%"), setting.default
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

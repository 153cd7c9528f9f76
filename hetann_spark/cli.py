"""The `hetann` command. Parsing imports nothing heavy, so that help comes at once."""

import argparse
import re
import sys
from collections.abc import Sequence
from dataclasses import Field, fields
from typing import Any

from hetann_spark import __version__
from hetann_spark.commands.given import early_settings, final_settings, given_values
from hetann_spark.errors import HetannError
from hetann_spark.kernels.synthetic_recipe import Recipe
from hetann_spark.session import is_debugging, start_session
from hetann_spark.settings import Settings

_SIDES = "Each side is a file, a folder, a glob or a table."


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits with 2 for a mistake in the settings or the input, and with 1 if Spark fails."""
    options = vars(build_parser().parse_args(arguments))
    for stream in (sys.stdout, sys.stderr):  # λ and foreign words must not fail an ASCII log
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        _run(options.pop("command"), options)
    except KeyboardInterrupt:
        print("hetann: interrupted. The same command resumes a match.", file=sys.stderr)
        return 130
    except Exception as error:
        if is_debugging():
            raise
        is_ours = isinstance(error, HetannError)
        print(f"hetann: {error if is_ours else _unexpected(error)}", file=sys.stderr)
        return 2 if is_ours else 1
    return 0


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

    match = command("match", f"Match two collections. {_SIDES}", "left", "right")
    plan = command(
        "plan", "Show λ_cut, the tries and their cost, without the search.", "left", "right"
    )
    evaluate = command("evaluate", "Score a result against true pairs.", "out")
    explain = command(
        "explain", "List the words for and against a pair.", "out", "left_id", "right_id"
    )
    generate = command("generate", "Write two made-up collections with planted pairs.")
    for own in (match, generate):
        own.add_argument(
            "-o", "--output", required=True, metavar="OUT", help="The folder to write."
        )
    for own in (match, plan):
        own.add_argument("--config", metavar="FILE.toml", help="Settings; flags win over them.")
        groups: dict[str, Any] = {}
        for setting in fields(Settings):
            title = setting.metadata["group"]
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


def _run(command: str, options: dict[str, Any]) -> None:
    if command in ("match", "plan"):
        left, right, out = options.pop("left"), options.pop("right"), options.pop("output", "")
        given = given_values(options)
        if command == "match":
            from hetann_spark.commands.match import run_match

            return run_match(left, right, out, given)
        from hetann_spark.commands.inspect import run_plan

        spark = start_session(early_settings(given).master)
        return run_plan(spark, left, right, final_settings(spark, given))
    running = Settings(**{name: options.pop(name, None) for name in ("master", "partitions")})
    if command == "generate":
        from hetann_spark.commands.generate import run_generate

        out, recipe = options.pop("output"), Recipe(**options)
        return run_generate(start_session(running.master), recipe, out, running.partitions)
    from hetann_spark.commands.inspect import run_evaluate, run_explain

    spark = start_session(running.master, is_brief=True)
    if command == "evaluate":
        return run_evaluate(spark, options["out"], options["gold"], "json" in options)
    return run_explain(spark, **options)


def _unexpected(error: Exception) -> str:
    """The innermost cause; Spark wraps it in pages of Java."""
    causes = re.findall(r"^(?:Caused by: |: )?[\w.$]*(?:Error|Exception)\b.*", str(error), re.M)
    cause = causes[-1] if causes else f"{type(error).__name__}: {error}".splitlines()[0]
    return (
        f"the run failed: {cause[:500]}\nThe same command resumes a match from its last finished "
        "step. Set HETANN_DEBUG=1 to see Spark's log and the traceback."
    )

"""The `hetann` command. Parsing imports nothing heavy, so that help comes at once."""

import logging
import re
import sys
from collections.abc import Sequence
from typing import Any

from hetann_spark.cli.arguments import parse
from hetann_spark.engine.session import is_debugging, start_session
from hetann_spark.errors import HetannError
from hetann_spark.files.locations import AND
from hetann_spark.pipelines.options import early_settings, final_settings, given_values
from hetann_spark.settings.declared import Settings
from hetann_spark.synthetic.recipe import Recipe


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits with 2 for a mistake in the settings or the input, and with 1 if Spark fails."""
    options = parse(arguments)
    for stream in (sys.stdout, sys.stderr):  # λ and foreign words must not fail an ASCII log
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if not is_debugging():
        logging.getLogger().addFilter(_is_not_from_py4j)
    try:
        _run(options.pop("command"), options)
    except KeyboardInterrupt:
        print("hetann: interrupted. The same command resumes it.", file=sys.stderr)
        return 130
    except Exception as error:
        if is_debugging():
            raise
        is_ours = isinstance(error, HetannError)
        print(f"hetann: {error if is_ours else _unexpected(error)}", file=sys.stderr)
        return 2 if is_ours else 1
    return 0


def _is_not_from_py4j(record: logging.LogRecord) -> bool:
    """It logs a traceback for each call that another thread has open when a failed job ends."""
    return "py4j" not in record.pathname


def _run(command: str, options: dict[str, Any]) -> None:
    if command == "dedupe":
        from hetann_spark.cli.dedupe import run_dedupe

        return run_dedupe(
            AND.join(options.pop("paths")), options.pop("output"), given_values(options)
        )
    if command == "clean":
        from hetann_spark.cli.clean import run_clean

        return run_clean(options.pop("paths"), options.pop("output"), options)
    if command == "align":
        from hetann_spark.cli.align import run_align

        first, right = options.pop("left"), options.pop("right")
        pairs, out = options.pop("pairs", None), options.pop("output", None)
        return run_align(first, right, pairs, out, options)
    if command in ("match", "plan"):
        from hetann_spark.pipelines.folder.target import session_if_needed
        from hetann_spark.pipelines.paths import sides_among

        paths, out = options.pop("paths"), options.pop("output", "")
        early = early_settings(given := given_values(options))
        spark = session_if_needed(early, out, *paths, *filter(None, [early.model]))
        left, right = sides_among(spark, paths, final_settings(spark, given))
        if command == "match":
            from hetann_spark.cli.match import run_match

            return run_match(left, right, out, given)
        from hetann_spark.cli.plan import run_plan

        spark = start_session(early.master)
        return run_plan(spark, left, right, final_settings(spark, given))
    running = Settings(**{name: options.pop(name, None) for name in ("master", "partitions")})
    if command == "generate":
        from hetann_spark.cli.generate import run_generate

        out, recipe = options.pop("output"), Recipe(**options)
        return run_generate(start_session(running.master), recipe, out, running.partitions)
    from hetann_spark.cli.evaluate import run_evaluate
    from hetann_spark.cli.explain import run_explain

    spark = start_session(running.master, is_brief=True)
    if command == "evaluate":
        out, gold = options["out"], options["gold"]
        return run_evaluate(spark, out, gold, "json" in options, options.get("errors"))
    return run_explain(spark, **options)


def _unexpected(error: Exception) -> str:
    """The innermost cause; Spark wraps it in pages of Java."""
    causes = re.findall(r"^(?:Caused by: |: )?[\w.$]*(?:Error|Exception)\b.*", str(error), re.M)
    cause = causes[-1] if causes else f"{type(error).__name__}: {error}".splitlines()[0]
    return (
        f"the run failed: {cause[:500]}\nThe same command resumes a run from its last finished "
        "step. Set HETANN_DEBUG=1 to see Spark's log and the traceback."
    )

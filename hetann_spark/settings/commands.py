"""Which settings each command takes, and what it refuses."""

from dataclasses import fields

from hetann_spark.errors import SettingsError
from hetann_spark.settings.declared import PAIR_FORMATS, SENTENCE_FORMATS, Settings

DEDUPE_SETTINGS = (
    *("id_column", "text_column", "features_column", "categorical_columns", "tokens"),
    *("group_column", "recall", "tries", "max_tries", "window", "seed", "min_score", "partitions"),
    *("tries_per_stage", "work_dir", "quiet", "format", "input_format", "encoding", "left_urls"),
    *("on_bad_rows", "overwrite", "run_id", "master", "keep_columns", "min_probability", "against"),
    "min_tries",
)
AGAINST_SETTINGS = (  # of the other collection
    *("right_id_column", "right_text_column", "right_features_column", "right_categorical_columns"),
    *("right_group_column", "right_input_format", "right_urls"),
)
SENTENCE_SETTINGS = ("split", "languages", "exclude", "per_language")
ALIGN_SETTINGS = (
    *(*SENTENCE_SETTINGS, "min_probability", "format", "partitions", "work_dir", "quiet"),
    *("keep_all", "encoder", "encoder_texts", "overwrite", "run_id", "master"),
)
CLEAN_SETTINGS = (
    *(name for name in ALIGN_SETTINGS if name != "split"),
    *("keep_columns", "left_language", "right_language", "language_column", "text_column"),
    *("right_text_column", "input_format", "encoding", "on_bad_rows"),
)
READING_SETTINGS = (  # of align, where it is given the two collections
    *("id_column", "text_column", "right_id_column", "right_text_column", "input_format"),
    *("right_input_format", "encoding", "left_urls", "right_urls", "on_bad_rows"),
)
LANGUAGE_SETTINGS = ("language_column", "left_language", "right_language", "ignore_addresses")


def require_sides(settings: Settings, has_right: bool) -> None:
    """Refuse what does not suit a match of these inputs."""
    if settings.min_score is not None:
        raise SettingsError("min_score is for dedupe. A match is cut by min_probability.")
    if settings.against:
        raise SettingsError("against is for dedupe. A match takes its right side as RIGHT.")
    if settings.format in SENTENCE_FORMATS and not settings.sentences:
        raise SettingsError(f"{settings.format} holds pairs of sentences. Add --sentences.")
    if settings.sentences:
        require_sentences(settings)
    if not has_right and not settings.left_language:
        raise SettingsError(
            "The right side is missing. For one collection of several languages, give "
            "--left-language. For the duplicates in one collection, use dedupe."
        )


def require_sentences(settings: Settings) -> None:
    if not settings.is_text:
        raise SettingsError("Only text has sentences to align, and these documents have none.")
    from langcodes import tag_is_valid

    for code in (one for one in settings.languages if not tag_is_valid(one)):
        raise SettingsError(f"languages has {code!r}. Give codes, such as en,de or eng,hsb.")
    if settings.languages and settings.left_language:
        raise SettingsError("The languages are known from left_language. Leave out languages.")


def require_corpora(settings: Settings) -> None:
    """Refuse what does not suit clean."""
    require_sentences(settings)
    if len(settings.text_column) > 1 or len(settings.right_text_column) > 1:
        raise SettingsError("A pair of sentences has one column for each side. Name only one.")


def require_duplicates(settings: Settings, has_other: bool = False) -> None:
    """Refuse what dedupe has no use for."""
    for one in fields(settings):
        if one.name in DEDUPE_SETTINGS or getattr(settings, one.name) == one.default:
            continue
        if one.name not in AGAINST_SETTINGS:
            raise SettingsError(f"{one.name} is a setting of match, not of dedupe.")
        if not (has_other or settings.against):
            raise SettingsError(f"{one.name} is for the other collection. Give --against too.")
    if settings.score_cut and settings.min_probability != Settings.min_probability:
        raise SettingsError(
            "Here the score decides, and not min_probability. Move min_score (--min-score)."
        )
    if settings.format in (*PAIR_FORMATS, *SENTENCE_FORMATS):
        raise SettingsError(f"{settings.format} holds pairs, not clusters. Choose another format.")

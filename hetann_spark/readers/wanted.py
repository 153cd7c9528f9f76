"""Find the wanted columns under the names that people give them, also inside other columns."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

from hetann_spark.errors import InputError
from hetann_spark.files.locations import some_of
from hetann_spark.readers.stored.decoding import BOM

ID, KEPT = "id", "kept_"  # the latter is followed by its place in `keep_columns`
ROW_NUMBER = -1  # in place of the id's position; parsers put the number behind a row's cells

_DEEPEST = 16  # levels of a dotted name
_FLAGS = {"features": "--features-column", "text": "--text-column or --right-text-column"}


class MissingColumnError(InputError):
    field = ""
    available: Sequence[str] = ()


class Found(NamedTuple):
    """A column, or a field inside one. The row number has no path."""

    path: tuple[str, ...]
    node: Any = None  # its type, or its values


# What a node holds. For a map, whose keys only the data tell, the key is None.
Children = Callable[[Any], Iterable[tuple[str | None, Any]]]


@dataclass(frozen=True)
class Wanted:
    """The columns of the id, the content and the `further` fields, in that order."""

    names: tuple[str, ...]
    content: str = "text"  # or "features" or "categorical"
    further: tuple[str, ...] = ()
    is_numbered: bool = False  # there is no id column

    @staticmethod
    def of(
        id_column: str, contents: Sequence[str], content: str, further: Mapping[str, str]
    ) -> "Wanted":
        return Wanted((id_column, *contents, *further.values()), content, tuple(further))

    @property
    def contents(self) -> tuple[str, ...]:
        return self.names[1 : len(self.names) - len(self.further)]

    @property
    def fields(self) -> list[str]:
        return [ID, *(f"content_{index}" for index in range(len(self.contents))), *self.further]

    @property
    def required(self) -> Self:
        """The id and the content, by which a header is known."""
        return self.without(*self.further)

    def without(self, *fields: str) -> Self:
        pairs = zip(self.fields, self.names, strict=True)
        names = tuple(name for field, name in pairs if field not in fields)
        return replace(self, names=names, further=tuple(f for f in self.further if f not in fields))

    def is_among(self, columns: Iterable[str]) -> bool:
        """Whether these columns have the content, or may have it inside."""
        plain = {plain_name(one) for one in columns}
        return all(plain & outer_names(name) for name in self.contents)

    def pick(self, available: Sequence[str], where: str) -> list[int]:
        """The positions of the wanted columns among those that are there."""
        plain = [plain_name(one) for one in available]
        if self.is_numbered and plain_name(self.names[0]) in plain:
            raise InputError(
                f"{where} has a column {self.names[0]!r}, and files beside it have none. "
                "Give ids to all rows or to none."
            )
        return [
            ROW_NUMBER
            if field == ID and self.is_numbered
            else self._find(field, name, available, plain, where)
            for field, name in zip(self.fields, self.names, strict=True)
        ]

    def pick_nested(
        self, top: Iterable[tuple[str, Any]], children: Children, where: str
    ) -> list[Found]:
        """A column whose own name has dots wins over a field that is spelt the same."""
        level = [Found((name,), node) for name, node in top]
        found, taken = list(level), {plain_name(one.path[0]) for one in level}
        while level and len(level[0].path) < _DEEPEST:
            level = [
                Found((*path, key), child)
                for path, node in level
                for name, child in children(node)
                for key in (self._keys_below(path) if name is None else [name])
            ]
            found += [one for one in level if plain_name(".".join(one.path)) not in taken]
        picked = self.pick([".".join(one.path) for one in found], where)
        return [Found(()) if at == ROW_NUMBER else found[at] for at in picked]

    def _keys_below(self, path: tuple[str, ...]) -> list[str]:
        parts = (name.split(".") for name in self.names)
        start, depth = list(map(plain_name, path)), len(path)
        fitting = (one for one in parts if list(map(plain_name, one[:depth])) == start)
        return sorted({key for one in fitting for key in one[depth : depth + 1]})

    def _flag(self, field: str) -> str:
        if field == ID:
            return "--id-column or --right-id-column"
        if field in self.further:
            return "--keep-columns" if field.startswith(KEPT) else f"--{field}-column"
        return _FLAGS.get(self.content, "the column settings")

    def _find(
        self, field: str, name: str, available: Sequence[str], plain: list[str], where: str
    ) -> int:
        found, flag = [at for at, one in enumerate(available) if one == name], self._flag(field)
        found = found or [at for at, one in enumerate(plain) if one == plain_name(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{where} has several columns that could be {name!r}: "
                f"{some_of([available[at] for at in found])}. Rename one, or spell it out "
                f"with {flag}."
            )
        near = difflib.get_close_matches(plain_name(name), [one[:100] for one in plain[:1000]], 1)
        hint = (
            f" Did you mean {available[plain.index(near[0])]!r}?"
            if near and near[0] in plain
            else ""
        )
        error = MissingColumnError(
            f"{where} has no column {name!r}. It has {some_of(list(available), 40)}.{hint} "
            f"Name the right one with {flag}."
        )
        error.field, error.available = field, available
        raise error


def plain_name(name: str) -> str:
    """A column name without what people vary: case, accents' form, padding and word separators."""
    return _plain(name[:1000])


def outer_names(name: str) -> set[str]:
    """The plain names of the columns that may be, or hold, the one with this dotted name."""
    parts = name.split(".")
    return {plain_name(".".join(parts[: size + 1])) for size in range(len(parts))}


@lru_cache(4096)
def _plain(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold().replace(BOM, "")
    return re.sub(r"[\s_-]+", "_", folded.strip())

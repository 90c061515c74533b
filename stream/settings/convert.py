"""Turns a table of the settings file into its type, with errors that a user can act on."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from stream.errors import UserError
from stream.settings.durations import Duration

T = TypeVar("T")


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message that names the nearest known word, if any is near."""
    by_case = {name.lower(): name for name in sorted(known)}
    near = get_close_matches(word.lower(), by_case, n=1)
    return f"; did you mean {by_case[near[0]]!r}?" if near else ""


def read_assignment(text: str, place: str) -> tuple[str, Any]:
    """A setting as the command line gives it. Its value is TOML, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise UserError(f"{place}: write KEY=VALUE, such as smoothing=0.2")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def convert(
    table: Mapping[str, Any], kind: type[T], place: str = "", also: Iterable[str] = ()
) -> T:
    """Check a table against a type. `also` names keys that the caller has already taken."""
    _check_names(table, inspect.type_info(kind), place, also)
    try:
        return msgspec.convert(table, kind, dec_hook=lambda _, value: Duration(value))
    except msgspec.ValidationError as error:
        cause, _, path = str(error).partition(" - at `$")
        path = re.sub(r"\[(\d+)\]", lambda m: f"[{int(m[1]) + 1}]", path.rstrip("`"))
        where = (place + path).lstrip(".")
        cause = cause.replace("`object`", "a table").replace(" | null", "")
        raise UserError(f"setting {where}: {cause}" if where else cause) from None


def _check_names(value: object, kind: inspect.Type, place: str, also: Iterable[str] = ()) -> None:
    if isinstance(kind, inspect.Metadata):
        _check_names(value, kind.type, place)
    elif isinstance(kind, inspect.UnionType):
        for member in kind.types:
            if isinstance(member, inspect.StructType) or len(kind.types) == 2:
                _check_names(value, member, place)
    elif isinstance(kind, inspect.LiteralType) and isinstance(value, str):
        if value not in kind.values:
            choices = ", ".join(map(repr, kind.values))
            raise UserError(f"setting {place}: {value!r} is not one of {choices}")
    elif isinstance(kind, inspect.VarTupleType | inspect.ListType) and isinstance(value, list):
        for number, item in enumerate(value, 1):
            _check_names(item, kind.item_type, f"{place}[{number}]")
    elif isinstance(kind, inspect.StructType) and isinstance(value, Mapping):
        fields = {field.encode_name: field.type for field in kind.fields}
        for key, item in value.items():
            path = f"{place}.{key}".lstrip(".")
            if key not in fields:
                known = [*fields, *also]
                hint = suggest(key, known) or f"; the known ones here are {', '.join(known)}"
                raise UserError(f"unknown setting {path!r}{hint}")
            _check_names(item, fields[key], path)

"""From keywords to the command line's arguments.

The options are defined once, in `src/frontend`, and the extension module describes them. This checks a value's
type; the command line's parser does the rest.
"""

from __future__ import annotations

import difflib
import os
import textwrap
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from . import _native

if TYPE_CHECKING:
    from ._native import Description

DOCSTRING_WIDTH = 100


@cache
def options_of(function: str) -> dict[str, Description]:
    """The options of `solve`, `compare` or `Network`, by name."""
    return {option["name"]: option for option in _native.describe_options(function)}


def by_own_names(function: str, given: Mapping[str, object]) -> dict[str, object]:
    """Resolves aliases, and drops what is None, which stands for the default."""
    known = options_of(function)
    aliases = {alias: name for name, option in known.items() for alias in option["aliases"]}
    named: dict[str, object] = {}
    for keyword, value in given.items():
        name = keyword if keyword in known else aliases.get(keyword)
        if name is None:
            similar = difflib.get_close_matches(keyword, known, n=1)
            hint = f"; did you mean {similar[0]}=?" if similar else ""
            raise TypeError(f"{function}() has no option {keyword}={hint}")
        if value is not None and named.setdefault(name, value) is not value:
            raise TypeError(f"{function}() got {name}= twice, once under another name")
    return named


def as_arguments(function: str, given: Mapping[str, object]) -> list[str]:
    arguments = []
    for name, value in given.items():
        option = options_of(function)[name]
        if option["kind"] == "switch":
            arguments += [option["flag"]] if as_boolean(value, name) else []
        else:
            values = as_list(value) if option["takes_list"] or name == "edge_columns" else [value]
            texts = [_as_text(option, value) for value in values]
            arguments += [f"{option['flag']}={','.join(texts)}"] if texts else []
    return arguments


def as_list(value: object) -> list[object]:
    """One value stands for a list of it."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def as_boolean(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name}= must be True or False, not {_described(value)}")
    return bool(value)


def as_count(value: object, name: str) -> int:
    """A float will do if it is whole, as 1e6 is."""
    if not _is_number(value) or not isinstance(value, Real):
        raise TypeError(f"{name}= must be a whole number, not {_described(value)}")
    if not (isinstance(value, Integral) or float(value).is_integer()) or value < 0:
        raise ValueError(f"{name}= must be a whole number that is not negative, not {value}")
    return int(value) if isinstance(value, Integral) else int(float(value))


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_text(option: Description, value: object) -> str:
    name, kind = option["name"], option["kind"]
    if kind == "boolean":
        return "yes" if as_boolean(value, name) else "no"
    if kind == "count":
        return str(as_count(value, name))
    if kind in ("number", "text") and _is_number(value) and isinstance(value, Real):
        return str(value) if isinstance(value, Integral) else repr(float(value))
    if kind in ("path", "text") and isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    wanted = {"number": "a number", "path": "a path", "text": "a string"}[kind]
    raise TypeError(f"{name}= must be {wanted}, not {_described(value)}")


def _described(value: object) -> str:
    return repr(value) if isinstance(value, str | Real) else type(value).__name__


def documented(function: str, docstring: str | None, leave_out: Iterable[str] = ()) -> str:
    """A docstring with the function's options at its end, as `druid --help` has them."""
    lines = ["", "Other Parameters", "----------------"]
    for name, option in options_of(function).items():
        if name in leave_out:
            continue
        is_boolean = option["kind"] in ("switch", "boolean")
        default = "" if is_boolean or option["default"] is None else f", default {option['default']}"
        lines.append(f"{name} : {'bool' if is_boolean else option['placeholder']}{default}")
        lines += textwrap.wrap(
            option["help"], DOCSTRING_WIDTH, initial_indent="    ", subsequent_indent="    "
        )
    summary, _, rest = (docstring or "").partition("\n")
    return "\n".join([summary, textwrap.dedent(rest).rstrip(), *lines])

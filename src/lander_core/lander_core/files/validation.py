"""Turning a document into a typed model, or into a message with file, line and key."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from lander_core.errors import InputError
from lander_core.files.document import Node
from lander_core.files.text import plain_cell
from lander_core.params import Params

Model = TypeVar("Model", bound=Params)

_MAX_REPORTED = 8
_EXPECTED = {
    "float_parsing": "a number",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "finite_number": "a finite number",
    "tuple_type": "a list",
    "list_type": "a list",
    "dict_type": "a mapping of keys",
    "model_type": "a mapping of keys",
}


def validate(model: type[Model], root: Node) -> Model:
    data = root.plain()
    while True:
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
            if not sum(_respell(data, error) for error in errors):
                raise InputError(_describe(errors, root)) from None


def _respell(data: Any, error: ErrorDetails) -> bool:
    """pydantic reads neither `1e3` as an integer nor `2` as one of `Literal[1, 2]`.

    Nor does it read a typeset minus sign.
    """
    kind, text = error["type"], error["input"]
    if kind in ("int_parsing", "literal_error", "float_parsing") and isinstance(text, str):
        with suppress(ValueError, LookupError, TypeError):
            number = float(plain_cell(text))
            for step in error["loc"][:-1]:
                data = data[step]
            if (number.is_integer() or kind == "float_parsing") and data[error["loc"][-1]] == text:
                data[error["loc"][-1]] = number if kind == "float_parsing" else int(number)
                return True
    return False


def _describe(errors: list[ErrorDetails], root: Node) -> str:
    # A list whose items all failed is reported as too short as well, which would mislead.
    parents = {error["loc"][:n] for error in errors for n in range(len(error["loc"]))}
    errors = [e for e in errors if not (e["type"] == "too_short" and e["loc"] in parents)]
    lines = []
    for error in errors[:_MAX_REPORTED]:
        path = key_path(error)
        key = ".".join(map(str, path))
        problem = _misplaced(error, root) or explain(error)
        lines.append(f"{root.nearest(path).origin}: {key + ': ' if key else ''}{problem}")
    if len(errors) > _MAX_REPORTED:
        lines.append(f"... and {len(errors) - _MAX_REPORTED} more")
    return "\n".join(lines)


def _misplaced(error: ErrorDetails, root: Node) -> str:
    """Advice on an unknown key that is no misspelling, where the nearest match would mislead."""
    if not error["msg"].startswith("unknown key"):
        return ""
    *section, key = map(str, key_path(error))
    name, *value = re.split("[:=]", key, maxsplit=1)
    if value:
        return f"unknown key; YAML needs a colon and a space, as in '{name}: {value[0]}'"
    parent = root.nearest(key_path(error)[:-1])
    if isinstance(parent.value, dict) and any(key in n and key != n for n in parent.value):
        return ""  # a neighbour's name cut short
    deeper = [f"'{'.'.join((*section, *p))}'" for p in _keys(parent) if p[1:] and p[-1] == key]
    return f"unknown key; did you mean {' or '.join(deeper[:3])}?" if deeper else ""


def _keys(node: Node) -> Iterator[tuple[str, ...]]:
    for name, child in node.value.items() if isinstance(node.value, dict) else ():
        yield (name,)
        yield from ((name, *below) for below in _keys(child))


def key_path(error: ErrorDetails) -> tuple[str | int, ...]:
    context = error.get("ctx", {})
    below = (context["key"],) if error["type"] == "unknown_key" else context.get("path", ())
    return (*(step for step in error["loc"] if step != "[key]"), *below)


def explain(error: ErrorDetails) -> str:
    kind, message, value = error["type"], error["msg"], error["input"]
    if kind == "missing":
        return "expected a value, but there is none"
    if kind in ("unknown_key", "bad_key", "value_error"):
        return message.removeprefix("Value error, ")
    if kind in ("too_short", "too_long"):
        context = error["ctx"]
        bound = f"at least {context['min_length']}" if kind == "too_short" else None
        bound = bound or f"at most {context['max_length']}"
        return f"expected {bound} items, got {len(value)}"
    expected = _EXPECTED.get(kind) or message.removeprefix("Input should be ")
    if expected.startswith(("greater", "less")):
        expected = f"a number {expected}"
    found = {dict: "a mapping", list: "a list", type(None): "nothing"}.get(type(value))
    wanted = message if expected == message else f"expected {expected}"
    return f"{wanted}, got {found or repr(value)[:60]}"

"""YAML as a tree that remembers where each value stood.

Scalars stay text. The model that receives them knows whether it wants a number, so `1.5e4` is
one there and `7E3` is still a name elsewhere. Tags are refused, so no file builds an object.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from lander_core.errors import InputError
from lander_core.files.text import INVISIBLE, ODD_SPACES, Text

MAX_DEPTH = 20
MAX_ALIASES = 1000
MAX_VALUES = 100_000  # with aliases expanded

_SPACES = str.maketrans(ODD_SPACES, " " * len(ODD_SPACES))
_KEY = re.compile(r" *(?:- +)*(?:[\w.<-]+ *: +)?")  # all that stands before a line's value
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in "str int float bool map seq".split()}  # noqa: SIM905


@dataclass(frozen=True)
class Node:
    value: "dict[str, Node] | list[Node] | str | None"
    origin: str  # "file:line"

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        if isinstance(self.value, list):
            return [child.plain() for child in self.value]
        return self.value

    def child(self, key: str | int) -> "Node | None":
        if isinstance(self.value, dict):
            return self.value.get(str(key))
        if isinstance(self.value, list) and isinstance(key, int) and key < len(self.value):
            return self.value[key]
        return None

    def nearest(self, path: Sequence[str | int]) -> "Node":
        """The node at `path`, or the last one on the way there."""
        child = self.child(path[0]) if path else None
        return child.nearest(path[1:]) if child else self


def parse(text: Text, numbered: bool = True) -> Node:
    """The one document in `text`. Origins carry line numbers if `numbered`."""
    try:
        return _Builder(text, numbered).document()
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f":{mark.line + 1}" if mark and numbered else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{text.source}{line}: not valid YAML: {problem}.") from error
    except (AssertionError, ValueError, OverflowError) as error:  # odd directives and escapes
        raise InputError(f"{text.source}: not valid YAML: {error}.") from error


def _respaced(content: str) -> str:
    """Spaces copied from a page become plain ones where they part keys and values, not in text."""
    if content.isascii() and "\t" not in content:
        return content
    content = re.sub(f"[{INVISIBLE}]", "", content)
    return "\n".join(map(_respaced_line, content.split("\n")))


def _respaced_line(line: str) -> str:
    # A tab in the indentation has no one width, so it stays, for the parser to refuse.
    plain = re.sub(r"(?<=\S)[ \t]+", lambda gap: " " * len(gap[0]), line.translate(_SPACES))
    key = _KEY.match(plain)
    start = key.end() if key else 0
    end = start if plain[start : start + 1] in "[{" else len(plain.split(" #")[0].rstrip())
    return (plain[:start] + line[start:end] + plain[max(start, end) :]) if plain.strip() else ""


class _Builder:
    def __init__(self, text: Text, numbered: bool) -> None:
        self._text = text
        self._numbered = numbered
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(_respaced(text.content))
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # node, values in it, its depth
        self._aliases = 0
        self._values = 0
        self._deepest = 0

    def document(self) -> Node:
        root = None
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                node = self._node(next(self._events), depth=0)
                if root and node.value is not None:
                    raise InputError(f"{self._origin(event)}: expected one YAML document.")
                root = root or node
        return root or Node(None, self._text.source)

    def _origin(self, event: Any) -> str:
        return self._text.source + (f":{event.start_mark.line + 1}" if self._numbered else "")

    def _count(self, values: int, depth: int, origin: str) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise InputError(f"{origin}: nested deeper than the limit of {MAX_DEPTH} levels.")
        if self._values > MAX_VALUES or self._aliases > MAX_ALIASES:
            raise InputError(
                f"{origin}: past the limit of {MAX_ALIASES:,} aliases or {MAX_VALUES:,} values."
            )

    def _node(self, event: Any, depth: int) -> Node:
        origin = self._origin(event)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"{origin}: alias *{event.anchor} has no finished anchor above.")
            node, values, height = self._anchors[event.anchor]
            self._aliases += 1
            self._count(values, depth + height, origin)
            return node
        if event.tag is not None and str(event.tag) not in _PLAIN_TAGS:
            raise InputError(f"{origin}: the tag {event.tag} is not allowed; expected plain YAML.")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(1, depth, origin)
        if isinstance(event, events.MappingStartEvent):
            node = Node(self._mapping(depth + 1), origin)
        elif isinstance(event, events.SequenceStartEvent):
            node = Node([self._node(item, depth + 1) for item in self._items()], origin)
        else:
            self._text.check(event.value, event.start_mark.line + 1)
            node = Node(
                None if event.style is None and event.value in _NULLS else event.value, origin
            )
        if event.anchor:
            self._anchors[event.anchor] = (
                node,
                self._values - values_before,
                self._deepest - depth,
            )
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Node]:
        own: dict[str, Node] = {}
        for event in self._items():
            key, node = self._node(event, depth), self._node(next(self._events), depth)
            if not isinstance(key.value, str):
                raise InputError(f"{key.origin}: expected a key that is text.")
            if key.value in own:
                first = own[key.value].origin
                raise InputError(f"{key.origin}: {key.value}: duplicate key, first at {first}.")
            own[key.value] = Node(node.value, key.origin)
        merged = own.pop("<<", Node([], ""))
        for source in merged.value if isinstance(merged.value, list) else [merged]:
            if not isinstance(source.value, dict):
                raise InputError(f"{merged.origin}: <<: expected a mapping to merge.")
            own = {**source.value, **own}
        return own

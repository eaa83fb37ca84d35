"""Laying one document over another: `extends` and `--set`."""

from collections.abc import Sequence
from typing import Any

from lander_core.errors import InputError
from lander_core.files.document import Node
from lander_core.params import suggestion

_DISTRIBUTIONS = ("normal", "uniform", "choice")
_NAMED_ENTRIES = ("sensors", "dispersions")  # where null removes an entry


def merge(base: Node | None, layer: Node, key: str = "") -> Node:
    """Mappings merge key by key. Anything else, an empty mapping included, replaces."""
    if not isinstance(layer.value, dict):
        return layer
    inherited = base.value if base and isinstance(base.value, dict) else {}
    merged = dict(inherited) if _builds_on(inherited, layer.value) else {}
    for name, child in layer.value.items():
        if child.value is None and key in _NAMED_ENTRIES and name in merged:
            del merged[name]
        else:
            merged[name] = merge(merged.get(name), child, name)
    return Node(merged, layer.origin)


def _builds_on(base: dict[str, Node], layer: dict[str, Node]) -> bool:
    """Another plugin, or another distribution, has no use for the old one's parameters."""
    if "plugin" in layer:
        return "plugin" in base and layer["plugin"].value == base["plugin"].value
    if "like" in layer:
        return "like" in base
    return bool(layer) and all(name in base for name in layer if name in _DISTRIBUTIONS)


def assign(root: Node | None, path: Sequence[str | int], value: Node, key: str = "") -> Node:
    """Lay `value` over whatever stands at `path`, making the mappings on the way."""
    if not path:
        return merge(root, value, key)
    step = path[0]
    if root and isinstance(root.value, list) and isinstance(step, int):
        items = list(root.value)
        items[step] = assign(items[step], path[1:], value)
        return Node(items, root.origin)
    if len(path) == 1:
        return merge(root, Node({str(step): value}, value.origin), key)
    children = dict(root.value) if root and isinstance(root.value, dict) else {}
    children[str(step)] = assign(children.get(str(step)), path[1:], value, str(step))
    return Node(children, root.origin if root else value.origin)


def split_key(dotted: str, data: Any) -> list[str | int]:
    """The steps of a dotted key into plain `data`. A list's item goes by index or by `name`."""
    words = dotted.split(".")
    if not all(words):
        raise InputError("expected a dotted key such as vehicle.propellant_kg")
    if words[0] == "dispersions" and len(words) > 1:
        # The keys of this section are dotted themselves.
        end = next((i for i, word in enumerate(words) if i > 1 and word in _DISTRIBUTIONS), None)
        words = [words[0], ".".join(words[1:end]), *(words[end:] if end else ())]
    path: list[str | int] = []
    for word in words:
        if isinstance(data, list):
            index = _index(word, data)
            path.append(index)
            data = data[index]
        elif word.isdecimal() and data is None:
            raise InputError(f"no list is written there to hold item {word}; give the whole list")
        else:
            path.append(word)
            data = data.get(word) if isinstance(data, dict) else None
    return path


def _index(word: str, items: list[Any]) -> int:
    if word.isdecimal() and len(word) < 9 and int(word) < len(items):
        return int(word)
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if names.count(word) == 1:
        return names.index(word)
    if word in names:
        raise InputError(f"several items are named '{word}'; give the index of one")
    known = {name for name in names if isinstance(name, str)} or map(str, range(len(items)))
    raise InputError(f"the list has no item '{word}'; {suggestion(word, known)}")

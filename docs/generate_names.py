"""The page of public Python names, from the source. `generate_keys.py` writes it."""

import ast
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from lander_core.stages import BUS, QUERY

SOURCE = Path(__file__).parents[1] / "src"
INTRODUCTION = """# Python names

These are the public names, which [stay compatible](formats.md#the-public-interface) from release to
release. Any other name may change. The page is generated from the source by
`docs/generate_keys.py`.

Units are SI and radians unless a name says otherwise, and [concepts](../guides/concepts.md) defines
the frames. An `Array` is a NumPy array of floats, and a default of `...` is made afresh for each
object. A class's *keys* are attributes too, and [scenario keys](scenario-keys.md) explains each.
[Writing a plugin](../guides/plugins.md) shows the names in use.

<!-- fmt:off -->
"""
_RECORDS = {"BUS": BUS, "QUERY": QUERY}
_FIRST = ("lander_tools.api", "lander_core.signals", "lander_core.interfaces", "lander_core.truth")


class Module:
    def __init__(self, path: Path) -> None:
        parts = path.relative_to(SOURCE).with_suffix("").parts[1:]
        self.name = ".".join(parts).removesuffix(".__init__")
        text = path.read_text("utf-8")
        self.lines, self.tree = text.splitlines(), ast.parse(text)
        self.definitions = {_name(node): node for node in self.tree.body}
        listed = self.definitions.get("__all__")
        self.public = ast.literal_eval(listed.value) if isinstance(listed, ast.Assign) else []
        self.imports = {
            alias.name: node.module
            for node in self.tree.body
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }


def modules() -> dict[str, Module]:
    return {each.name: each for each in map(Module, sorted(SOURCE.glob("*/lander_*/**/*.py")))}


def page() -> str:
    found = modules()
    names = [*_FIRST, *(name for name in found if found[name].public and name not in _FIRST)]
    lines = [INTRODUCTION, "| Module | Names |", "|---|---|"]
    for name in names:
        listed = ", ".join(f"`{each}`" for each in found[name].public)
        lines += [f"| [`{name}`](#{name.replace('.', '')}) | {listed} |"]
    for name in names:
        lines += ["", f"## {name}", "", ast.get_docstring(found[name].tree) or ""]
        lines += _section(found[name], found)
    return "\n".join([*lines, ""])


def _section(module: Module, found: dict[str, Module]) -> Iterator[str]:
    """Constants and functions share one block. Each class has a heading, to which pages link."""
    loose, classes = [], []
    for name in module.public:
        home = module
        while name not in home.definitions:
            home = found[str(home.imports[name])]
        node = home.definitions[name]
        if name in _RECORDS:
            classes += ["", f"### {name}", "", *_record(name)]
        elif isinstance(node, ast.ClassDef):
            classes += ["", f"### {name}", "", "```python", *_class(node, home), "```"]
        else:
            loose += [*_member(node, home, 0), *[""] * isinstance(node, ast.FunctionDef)]
    if loose:
        yield from ["", "```python", "\n".join(loose).rstrip(), "```"]
    yield from classes


def _class(node: ast.ClassDef, module: Module) -> Iterator[str]:
    yield f"class {node.name}({', '.join(map(ast.unparse, node.bases))}):".replace("()", "")
    # A field with a docstring is a scenario key, and has its own page.
    keys = [each for each, after in pairwise(node.body) if isinstance(after, ast.Expr)]
    members = [each for each in node.body if _is_public(each) and each not in keys]
    yield from _docstring(node, 4) or ([] if members or keys else ["    ..."])
    if keys:
        names = f"Keys: {', '.join(map(_name, keys))}"
        yield from textwrap.wrap(names, 100, initial_indent="    # ", subsequent_indent="    # ")
    for member in members:
        yield from [""] * isinstance(member, ast.FunctionDef)
        yield from _member(member, module, 4)


def _member(node: ast.stmt, module: Module, indent: int) -> Iterator[str]:
    """The source of a field or a constant with its comments, or of a function without its body."""
    lines = module.lines
    if isinstance(node, ast.FunctionDef):
        for mark in map(ast.unparse, node.decorator_list):
            if mark in ("kernel", "property", "cached_property", "classmethod"):
                yield f"{' ' * indent}@{mark.removeprefix('cached_')}"
        head = lines[node.lineno - 1 : node.body[0].lineno - 1]
        head = [line for line in head if line.strip() and not line.lstrip().startswith("#")]
        docstring = _docstring(node, indent + 4)
        yield from [*head[:-1], head[-1] + ("" if docstring else " ..."), *docstring]
        return
    first = node.lineno - 1
    while indent and lines[first - 1].lstrip().startswith("#"):
        first -= 1
    for line in lines[first : node.end_lineno]:
        yield re.sub(r"= field\(.*?\)(?=$|  #)", "= ...", line)


def _record(name: str) -> Iterator[str]:
    kind = _RECORDS[name]
    plain = [field for field in kind.names or () if not kind[field].base.names]
    yield "The layout of a record that a stage is handed.\n\n| Part | Fields |\n|---|---|"
    yield f"| The record itself | {', '.join(f'`{field}`' for field in plain)} |"
    for part in kind.names or ():
        if fields := kind[part].base.names:
            yield f"| `{part}` | {', '.join(f'`{field}`' for field in fields)} |"


def _docstring(node: ast.ClassDef | ast.FunctionDef, indent: int) -> list[str]:
    text = ast.get_docstring(node)
    if not text:
        return []
    ending = "\n" * ("\n" in text)
    return textwrap.indent(f'"""{text}{ending}"""', " " * indent).splitlines()


def _name(node: ast.stmt) -> str:
    if isinstance(node, ast.ClassDef | ast.FunctionDef):
        return node.name
    if isinstance(node, ast.AnnAssign):
        return ast.unparse(node.target)
    return ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else ""


def _is_public(node: ast.stmt) -> bool:
    name = _name(node)
    hidden = name.startswith(("_", "model_")) and name != "__init__"
    return bool(name) and not hidden and not isinstance(node, ast.ClassDef)

"""The manual and the public names stay in step with the code."""

import ast
import re
import runpy
from pathlib import Path

import pytest

from lander_core.loading import load_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_list_of_keys_is_current_and_complete():
    page = runpy.run_path(str(ROOT / "docs/generate_keys.py"))["page"]()
    assert (ROOT / "docs/reference/scenario-keys.md").read_text("utf-8") == page, (
        "run docs/generate_keys.py"
    )
    assert not re.findall(r"^.*\|  \|$", page, re.MULTILINE), "a key has no description"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_example_scenario_loads(tmp_path):
    example = re.search(
        r"```yaml\n(.*?)```", (ROOT / "docs/guides/scenarios.md").read_text("utf-8"), re.S
    )
    (tmp_path / "example.yaml").write_text(example[1])
    assert len(load_scenario(tmp_path / "example.yaml").faults) == 2


def test_the_public_names_are_the_promised_ones():
    """Add to the list with care, and never take a released name from it."""
    public = set()
    for path in ROOT.glob("src/*/lander_*/**/*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts[2:]).removesuffix(
            ".__init__"
        )
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
                public |= {f"{module}.{name}" for name in ast.literal_eval(node.value)}
    assert public == set((ROOT / "test/fixtures/public-names.txt").read_text().split())

"""The manual and the public names stay in step with the code."""

import re
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest

from lander_core.loading import load_scenario
from lander_core.signals import Demand, Result
from lander_core.truth import Truth
from lander_design.mission import plan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture
def generator(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    return import_module


def test_the_list_of_python_names_is_current(generator):
    page = generator("generate_names").page()
    stored = (ROOT / "docs/reference/python.md").read_text("utf-8")
    assert stored == page, "run docs/generate_keys.py"
    for record in (Demand, Result, Truth):
        section = page.partition(f"### {record.__name__}\n")[2].partition("##")[0]
        assert all(f"\n    {field.name}: " in section for field in fields(record))
    assert "0 is off" in page  # a field's comment


def test_the_list_of_keys_is_current_and_complete(generator):
    page = generator("generate_keys").page()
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


def test_the_vehicle_in_the_readme_can_land(tmp_path):
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    (tmp_path / "mine.yaml").write_text(example[1])
    assert not plan(load_scenario(tmp_path / "mine.yaml")).shortfalls


def test_the_public_names_are_the_promised_ones(generator):
    """Add to the list with care, and never take a released name from it."""
    modules = generator("generate_names").modules().values()
    public = {f"{module.name}.{name}" for module in modules for name in module.public}
    assert public == set((ROOT / "test/fixtures/public-names.txt").read_text().split())

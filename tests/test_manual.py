"""The manual's links lead somewhere, and its architecture page agrees with the tree."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def links(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        file, _, anchor = target.partition("#")
        yield (page.parent / (file or page.name)).resolve(), anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file)


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {file for file, _ in links(PAGES[0])}


@pytest.mark.parametrize("package", ["detectors", "stream"])
def test_the_architecture_page_lists_what_the_package_holds(package):
    page = prose(ROOT / "docs/internals/architecture.md")
    rows = re.search(rf"\| `{package}/` .*\n((?:\| [├└].*\n)+)", page)[1]
    listed = re.findall(r"`(\w+)(?:/|\.py)`", "".join(re.findall(r"[├└][^|]*", rows)))
    modules = (ROOT / package).glob("[a-z]*.py")
    folders = (path.parent for path in (ROOT / package).glob("*/__init__.py"))
    assert sorted(listed) == sorted(path.stem for path in (*modules, *folders))

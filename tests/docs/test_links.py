"""The manual points only at what exists."""

import pkgutil
import re

import pytest

from tests.docs.pages import FENCE, PAGES, ROOT, text_of


def prose(path):
    return FENCE.sub("", path.read_text("utf-8"))


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_paths_and_module_names_lead_somewhere(page):
    path = ROOT / page
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(path)):
        file = path.parent / target if target else path
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"
    for name in re.findall(r"`((?:src|tests)/[\w/.]+)`", prose(path)):
        assert (ROOT / name).exists(), name
    for name in re.findall(r"`(bipc(?:\.\w+)+)", prose(path)):
        pkgutil.resolve_name(name)


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if page.count("/") == 1 and f"]({page})" not in text_of("README.md")] == []

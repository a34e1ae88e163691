"""The manual: its links, and the defaults that a script repeats."""

import re
import runpy
from configparser import ConfigParser

import pytest
from harness import DATA, ROOT, bullfrog

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_camb_table_has_the_default_cosmology():
    config = ConfigParser(interpolation=None)
    config.read_string(bullfrog("config", DATA / "small.ini").stdout)
    for key, default in runpy.run_path(ROOT / "tools" / "camb_table.py")["COSMOLOGY"].items():
        assert config.getfloat("cosmology", key) == default

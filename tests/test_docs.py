"""The README and the docs, as far as they can be checked without tools/check-docs running them."""

import re
import runpy
from pathlib import Path

import pytest

from myoctl.model.recipe import load_recipe

ROOT = Path(__file__).parent.parent
DOCS = runpy.run_path(str(ROOT / "tools/check-docs"))
every_page = pytest.mark.parametrize("page", DOCS["PAGES"])


def anchors(path):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", DOCS["prose"](path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_commands_parse(page):
    for command in DOCS["commands"](page):
        if command.startswith("myoctl "):
            DOCS["parse"](command)
    for command in DOCS["mentions"](page):
        DOCS["parse"](command, whole=False)


@pytest.mark.parametrize(
    ("command", "whole"),
    [("myoctl walk", False), ("myoctl status --jason", False), ("myoctl record", True)],
)
def test_a_wrong_command_does_not_parse(command, whole):
    with pytest.raises(DOCS["Failure"]):
        DOCS["parse"](command, whole)


@every_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", DOCS["prose"](page)):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@every_page
def test_toml_examples_load(page, tmp_path):
    for text in DOCS["blocks"](page, "toml"):  # all are recipes
        (path := tmp_path / "example.toml").write_text(text)
        load_recipe(str(path))


@every_page
def test_benchmarks_exist(page):
    for name in re.findall(r"tools/bench\s+([a-z]\w*)", (ROOT / page).read_text("utf-8")):
        (script,) = ROOT.glob(f"tools/benchmarks/*/{name}.py")
        assert "\ndef main" in script.read_text("utf-8"), name


@every_page
def test_repository_paths_exist(page):
    """A path is the repository's if it starts with a folder of the top level or of the package."""
    for path in re.findall(r"(?<!\S)\.?\w+/[\w./*-]*", " ".join(DOCS["quoted"](page))):
        homes = [home for home in (ROOT, ROOT / "myoctl") if (home / path.split("/")[0]).is_dir()]
        if homes and not path.startswith(".venv/"):
            assert any(list(home.glob(path)) for home in homes), path

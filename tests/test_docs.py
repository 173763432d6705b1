"""The docs' examples run, their links lead somewhere, and they leave nothing public out."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import motionseg
from tests.test_public_surface import flags

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Blocks marked `sh` or `python` are run; those marked `text` or `shell` are not."""
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_the_examples_run(page, cli, tmp_path):
    for folder in ("videos", "pipelines"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    names = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
            continue
        for line in code.splitlines():
            program, *words = shlex.split(line, comments=True)
            finished = cli(*words)
            assert (program, finished.code) == ("motionseg", 0), finished.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_flag_and_public_name_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    words = set(re.findall(r"[\w-]+", text.replace("--no-", "--")))
    long_flags = {word for line in flags() for word in line.split() if word.startswith("--")}
    wanted = {flag.replace("--no-", "--") for flag in long_flags} | set(motionseg.__all__)
    assert not wanted - words

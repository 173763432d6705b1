"""The docs' examples run, their links lead somewhere, and their flags exist."""

import re
import shlex
import shutil

import pytest

from motionseg.cli.commands import COMMANDS
from motionseg.cli.main import main
from tests.test_public_surface import PAGES, ROOT, flags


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


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_flags_that_the_manual_shows_exist():
    known = {line.split()[2] for line in flags()} | {"--help"}
    for page in [*PAGES, ROOT / "CHANGELOG.md"]:
        is_of_scripts = page.stem in ("benchmarks", "training")
        shown = [] if is_of_scripts else re.findall(r"`(--[a-z0-9-]+)", page.read_text("utf-8"))
        assert not {flag.replace("--no-", "--") for flag in shown} - known, page.name


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_every_flag(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    wanted = {line.split()[2] for line in flags() if line.split()[1] == command}
    assert not wanted - set(re.findall(r"[\w-]+", capsys.readouterr().out))

"""Users' programs rely on what the manual shows, which public-surface.txt lists."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import motionseg
from motionseg.cli.commands import COMMANDS, arguments_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PINNED = set((ROOT / "tests/public-surface.txt").read_text().splitlines())


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}) keyword"
        elif parameter.kind is not parameter.VAR_KEYWORD and parameter.name != "self":
            yield f"{name}({parameter.name}) at {place}"


def library():
    for name in motionseg.__all__:
        thing = getattr(motionseg, name)
        yield name
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        yield from arguments(name, thing)
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
        for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isfunction(value):
                    yield from arguments(f"{name}.{member}", value)


def flags():
    """Those that --help shows, to which the manual refers."""
    for command in COMMANDS:
        for name, rule in arguments_of(command).items():
            choices = re.fullmatch(r"\{(.*)\}", rule.metavar or getattr(rule.parse, "metavar", ""))
            word = rule.metavar if rule.positional else "--" + name.replace("_", "-")
            for value in choices[1].split(",") if choices else [""]:
                yield f"motionseg {command} {word} {value}".strip()


def words_of_the_manual():
    return set(re.findall(r"\w+", "".join(page.read_text("utf-8") for page in PAGES)))


def test_nothing_that_the_manual_shows_is_lost():
    assert not PINNED - {*library(), *flags()}, "this would break users' programs"


def test_every_public_name_and_flag_is_pinned():
    assert not {*motionseg.__all__, *flags()} - PINNED


def test_only_what_the_manual_shows_is_pinned():
    members = {line.partition(".")[2].partition("(")[0] for line in PINNED} - {""}
    assert not (members | {*motionseg.__all__}) - words_of_the_manual()


def test_help_needs_no_heavy_import():
    heavy = {"numpy", "numba", "cv2", "av"}
    code = (
        "import sys; from motionseg.cli.main import build_parser; build_parser(); "
        f"print(*{heavy!r} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []

"""Users' programs rely on every line of public-surface.txt, so lines are only ever added."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import motionseg
from motionseg.cli.main import build_parser


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_") and parameter.name != "self":
            where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({parameter.name}{default}) {where}"


def library():
    for name in motionseg.__all__:
        thing = getattr(motionseg, name)
        yield name
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        yield from arguments(name, thing)
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            is_field = dataclasses.is_dataclass(thing) and member in thing.__dataclass_fields__
            if not member.startswith("_") and not is_field:
                yield f"{name}.{member}"
                if inspect.isfunction(value):
                    yield from arguments(f"{name}.{member}", value)


def flags():
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            metavar = action.metavar or ""
            values = metavar[1:-1].split(",") if metavar.startswith("{") else [""]
            for word in action.option_strings or [metavar]:
                yield from (f"motionseg {command} {word} {value}".strip() for value in values)


def surface():
    return {*library(), *flags()}


def test_nothing_public_is_lost_and_nothing_is_added_unawares():
    pinned = set(Path(__file__).with_name("public-surface.txt").read_text().splitlines())
    assert not pinned - surface(), "this would break users' programs"
    assert not surface() - pinned, "add these lines, if they are meant to stay for good"


def test_help_needs_no_heavy_import():
    heavy = {"numpy", "numba", "cv2", "av"}
    code = (
        "import sys; from motionseg.cli.main import build_parser; build_parser(); "
        f"print(*{heavy!r} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []

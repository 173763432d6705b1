"""`motionseg run`: a recipe's keys are the flags of the command that it names."""

from __future__ import annotations

import argparse
import contextlib
import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from motionseg.cli.common import COMMANDS, Parser
from motionseg.errors import OptionError
from motionseg.options.base import OneOf, suggestion, switch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The recipe, and whatever overrides it."""
    parser.add_argument(
        "recipe",
        type=Path,
        metavar="RECIPE.toml",
        help='names a command, as in command = "video", and sets its flags, as in preset = "fast"',
    )
    parser.add_argument(
        "overrides",
        nargs=argparse.REMAINDER,
        metavar="INPUT or FLAG",
        help="inputs and flags of the recipe's command; they take the place of the recipe's own",
    ).required = False


def run(arguments: argparse.Namespace) -> int:
    """Run the recipe's command with its defaults, overridden by the recipe and then by flags."""
    from motionseg.jobs.recipes import read_recipe

    recipe = read_recipe(arguments.recipe)
    with _blaming(arguments.recipe, "command"):
        name = OneOf(*(name for name in COMMANDS if name != "run"))(recipe.pop("command", "video"))
    command = importlib.import_module(f"motionseg.cli.{name}")
    parser = Parser(prog=f"motionseg {name}", allow_abbrev=False)
    command.add_arguments(parser)
    actions = {action.dest: action for action in parser._actions if action.dest != "help"}
    positionals = [action.dest for action in actions.values() if not action.option_strings]

    def parsed(table: dict[str, Any]) -> dict[str, Any]:
        values = {}
        for key, value in table.items():
            if key == "inputs" and len(positionals) == 1:  # whatever the command calls them
                key = positionals[0]
            if key not in actions:
                hint = suggestion(key, [*actions, "command"]) or f" (see 'motionseg {name} --help')"
                raise OptionError(f"{arguments.recipe}: {name} has no option {key!r}{hint}")
            with _blaming(arguments.recipe, key):
                values[key] = _as_parsed(actions[key], value)
        return values

    tables = recipe.pop("cameras") if name == "live" and "cameras" in recipe else []
    common = {key: action.default for key, action in actions.items()} | parsed(recipe)
    layers = [common | parsed(table) for table in tables] or [common]
    flags = _given_only(parser, arguments.overrides)
    if tables and "source" in flags:
        raise OptionError(f"{arguments.recipe}: its cameras have their own sources")
    chosen = []
    for values in (layer | flags for layer in layers):
        if missing := [key for key in positionals if values[key] in (None, [])]:
            where = "for each camera" if tables else "in the recipe or after it"
            raise OptionError(f"{arguments.recipe}: give the {missing[0]} {where}")
        given = {key: value for key, value in values.items() if value is not argparse.SUPPRESS}
        chosen.append(argparse.Namespace(command=name, **given))
    try:
        return int(command.run(argparse.Namespace(cameras=chosen) if tables else chosen[0]))
    except OptionError as error:
        if str(error).partition(":")[0] in {"cameras", *recipe}.union(*tables) - flags.keys():
            raise OptionError(f"{arguments.recipe}: {error}") from None
        raise


def _as_parsed(action: argparse.Action, value: Any) -> Any:
    """A recipe's value as the parser would have stored it."""
    if action.default is argparse.SUPPRESS:  # a field of an option class, which checks it
        return value
    if action.nargs == 0:
        return switch(value)
    words = value if isinstance(value, list) else [value]
    parse = action.type if callable(action.type) else str
    parsed = [parse(str(word)) for word in words if not isinstance(word, bool | list | dict)]
    if len(parsed) != len(words) or (action.nargs is None and len(parsed) != 1):
        raise ValueError(f"{value!r} is not a path" + " or a list of paths" * bool(action.nargs))
    return parsed if action.nargs else parsed[0]


def _given_only(parser: argparse.ArgumentParser, words: list[str]) -> dict[str, Any]:
    """The arguments among `words`, none of them required and none filled in by default."""
    for action in parser._actions:
        action.required, action.default = False, argparse.SUPPRESS
    return vars(parser.parse_args(words))


@contextlib.contextmanager
def _blaming(recipe: Path, key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise OptionError(f"{recipe}: {key}: {error}") from None

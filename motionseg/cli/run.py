"""`motionseg run`: a recipe's keys are the flags of the command that it names."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from motionseg.cli.arguments import Parser, Settings, add_arguments, checked
from motionseg.cli.commands import COMMANDS, arguments_of
from motionseg.errors import OptionError
from motionseg.jobs.recipes import read_recipe
from motionseg.options.base import OneOf, Rule, suggestion


def add_recipe(parser: argparse.ArgumentParser) -> None:
    """The recipe, and whatever overrides it."""
    names = 'names a command, as in command = "video", and sets its flags, as in preset = "fast"'
    parser.add_argument("recipe", type=Path, metavar="RECIPE.toml", help=names)
    parser.add_argument(
        "overrides",
        nargs=argparse.REMAINDER,
        metavar="INPUT or FLAG",
        help="inputs and flags of the recipe's command; they take the place of the recipe's own",
    ).required = False


def settings_of(path: Path, overrides: Sequence[str]) -> tuple[str, Settings]:
    """The recipe's command and settings. With `cameras`, each of those has all its settings."""
    recipe = read_recipe(path)
    naming = Rule("video", OneOf(*COMMANDS), "")
    command = naming.checked(f"{path}: command", recipe.pop("command", naming.default))
    arguments, parser = arguments_of(command), Parser(f"motionseg {command}", allow_abbrev=False)
    add_arguments(parser, arguments, required=False)
    flags = checked(vars(parser.parse_args(overrides)), arguments)
    tables = recipe.pop("cameras", []) if command == "live" else []
    needed = [name for name, rule in arguments.items() if rule.positional]

    def parsed(table: Mapping[str, Any]) -> Settings:
        if len(needed) == 1:  # `inputs` serves whatever the command calls them
            table = {needed[0] if key == "inputs" else key: table[key] for key in table}
        if unknown := next((key for key in table if key not in arguments), None):
            hint = suggestion(unknown, [*arguments, "command"]) or f" (see '{parser.prog} --help')"
            raise OptionError(f"{command} has no option {unknown!r}{hint}")
        return checked(table, arguments)

    try:
        if tables and "source" in flags:
            raise OptionError("its cameras have their own sources")
        each = [parsed(recipe) | parsed(table) | flags for table in tables or [{}]]
        if missing := [name for name in needed for settings in each if not settings.get(name)]:
            where = "for each camera" if tables else "in the recipe or after it"
            raise OptionError(f"give the {missing[0]} {where}")
    except OptionError as error:
        raise OptionError(f"{path}: {error}") from None
    return command, each[0] | {"cameras": each} if tables else each[0]

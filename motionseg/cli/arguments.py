"""A command's arguments, made from rules, so that a flag, a recipe key and a field are one."""

import argparse
import dataclasses
from collections.abc import Mapping
from typing import Any, NoReturn

from motionseg.errors import OptionError
from motionseg.options.base import Rule, SomeOptions, rules, switch
from motionseg.options.batch import path

Settings = dict[str, Any]  # the values that were given, by name, as their rules have checked them

OUT = "out"
VERBOSE = {"verbose": Rule(False, switch, "say more, and show where an error came from")}


class Parser(argparse.ArgumentParser):
    """Reports wrong usage as one line, in place of the whole usage."""

    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message} (see '{self.prog} --help')")


def argument(metavar: str, help: str, *, repeated: bool = True) -> Rule:
    """The rule of a positional argument: by default, one path or more."""
    return Rule(None, _name, help, metavar, repeated=repeated, positional=True)


def output(help: str = "each input gets the folder OUT/<its name>", default: Any = OUT) -> Rule:
    return Rule(default, _name, help, "OUT")


def _name(value: Any) -> str:
    """In a recipe, a webcam's index is a number, and one name may stand in a list."""
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    return path(str(value) if type(value) in (int, float) else value)


def add_arguments(
    parser: argparse.ArgumentParser, arguments: Mapping[str, Rule], *, required: bool = True
) -> None:
    """Add one for each rule. Those that are not given stay out of the namespace."""
    titles = dict.fromkeys(rule.group for rule in arguments.values() if rule.group)
    groups = {title: parser.add_argument_group(title) for title in titles}
    for name, rule in arguments.items():
        names, text = ["--" + name.replace("_", "-")], rule.help
        details: dict[str, Any] = {"metavar": rule.metavar or getattr(rule.parse, "metavar", None)}
        if rule.positional:
            one, many = (None, "+") if required else ("?", "*")
            names, details["nargs"] = [name], many if rule.repeated else one
        elif rule.parse is switch:
            details = {"action": argparse.BooleanOptionalAction}
        elif rule.repeated:
            details["action"], text = "append", f"{text}; may be repeated"
        if rule.default not in (None, ()) and rule.default is not False:
            usual = ", ".join(rule.default) if rule.repeated else rule.default
            text += f" (default: {'on' if usual is True else usual})"
        if name == "output":
            names.insert(0, "-o")
        group, text = groups.get(rule.group, parser), text.replace("%", "%%")
        group.add_argument(*names, default=argparse.SUPPRESS, help=text, **details)


def checked(given: Mapping[str, Any], arguments: Mapping[str, Rule]) -> Settings:
    return {name: arguments[name].checked(name, given[name]) for name in given if name in arguments}


def options_from(settings: Settings, defaults: SomeOptions) -> SomeOptions:
    given = settings.keys() & rules(type(defaults))
    return dataclasses.replace(defaults, **{name: settings[name] for name in given})

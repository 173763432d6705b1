"""Option fields that carry their own help and limits, so flags and recipes derive from them."""

from __future__ import annotations

import contextlib
import dataclasses
import difflib
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, TypeVar, dataclass_transform

from motionseg.errors import OptionError

SomeOptions = TypeVar("SomeOptions", bound="Options")


@dataclasses.dataclass(frozen=True)
class Rule:
    """What one option means and which values it takes."""

    default: Any
    parse: Callable[[Any], Any]  # takes a flag's text or a Python value; raises ValueError
    help: str
    metavar: str | None = None
    repeated: bool = False  # the option is a tuple of such values
    commas: bool = False  # and 'a,b' stands for two of them
    group: str = ""  # its heading in the help
    positional: bool = False

    def checked(self, name: str, value: Any) -> Any:
        try:
            if value is None and self.default is None:
                return None
            parse = self.parse
            return tuple(map(parse, self._items(value))) if self.repeated else parse(value)
        except (TypeError, ValueError) as error:
            raise OptionError(f"{name}: {error}") from None

    def _items(self, value: Any) -> Any:
        """One value alone needs no list round it."""
        if self.commas:
            items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            return [word for item in items for word in str(item).split(",") if word.strip()]
        with contextlib.suppress(TypeError, ValueError):
            self.parse(value)
            return [value]
        return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def option(*arguments: Any, **keywords: Any) -> Any:
    """Declare a field of an `Options` class, with the arguments of its `Rule`. One whose default
    is a tuple is repeated."""
    rule = Rule(*arguments, **keywords)
    rule = dataclasses.replace(rule, repeated=isinstance(rule.default, tuple))
    return dataclasses.field(default=rule.default, metadata={"rule": rule})


def rules(kind: type[Options]) -> dict[str, Rule]:
    """The rule of each field by name, grouped under the title of the class that declares it."""
    found: dict[str, Rule] = {}
    for base in reversed([base for base in kind.__mro__ if issubclass(base, Options)]):
        for field in dataclasses.fields(base):
            group = found[field.name].group if field.name in found else base.title
            found[field.name] = dataclasses.replace(field.metadata["rule"], group=group)
    return found


def same_as(owner: type[Options], name: str, default: Any) -> Any:
    """A field that means what it means in `owner`, with a default of its own."""
    return option(**vars(rules(owner)[name]) | {"default": default})


def with_keywords(options: SomeOptions, keywords: Mapping[str, Any]) -> SomeOptions:
    for name in keywords:
        if name not in (known := rules(type(options))):
            raise OptionError(f"{name}: there is no such option{suggestion(name, known)}")
    return dataclasses.replace(options, **keywords) if keywords else options


@dataclass_transform(kw_only_default=True, frozen_default=True)
@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """A subclass is a frozen dataclass that checks its fields. None passes if it is the default."""

    title: ClassVar[str] = ""

    def __init_subclass__(cls, title: str = "") -> None:
        cls.title = title
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = field.metadata["rule"].checked(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, value)


def suggestion(word: str, known: Iterable[str]) -> str:
    """' (did you mean ...?)' with the nearest known word, or nothing if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


class OneOf:
    def __init__(self, *words: str) -> None:
        self.words = words
        self.metavar = "{" + ",".join(words) + "}"

    def __call__(self, value: Any) -> str:
        word = str(value).strip().lower()
        if word not in self.words:
            raise ValueError(f"{value!r} is not one of {', '.join(self.words)}")
        return word


class Number:
    def __init__(self, low: float, high: float = math.inf, *, whole: bool = False) -> None:
        self.low, self.high, self.whole = low, high, whole
        self.metavar = "N" if whole else "X"

    def __call__(self, value: Any) -> float:
        usable = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
        try:
            number = float(value) if usable else math.nan
        except (ValueError, OverflowError):
            number = math.nan
        in_range = math.isfinite(number) and self.low <= number <= self.high
        if not in_range or (self.whole and not number.is_integer()):
            kind = "a whole number" if self.whole else "a number"
            low, high = f"{self.low:g}", f"{self.high:g}"
            limits = f"from {low} to {high}" if self.high < math.inf else f"of {low} or more"
            raise ValueError(f"{value!r} is not {kind} {limits}")
        return int(number) if self.whole else number


def frame_size(value: Any) -> tuple[int, int]:
    """Parses the text '1280x720', or a pair."""
    sides = re.split(r"[xX\u00d7]", value) if isinstance(value, str) else value
    try:
        width, height = (int(Number(16, 16384, whole=True)(side)) for side in sides)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a width and a height, as in 1280x720") from None
    return width, height


def switch(value: Any) -> bool:
    """Parses on or off. On the command line this makes a `--name` and a `--no-name` flag."""
    if not isinstance(value, bool):
        raise ValueError(f"{value!r} is not true or false")
    return value

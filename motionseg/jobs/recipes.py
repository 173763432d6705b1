"""Reading a TOML recipe, whichever editor saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from motionseg.errors import InputError, OptionError
from motionseg.media.text_encoding import decode_text

_BACKSLASH_HINT = "put a Windows path in single quotes: 'C:\\videos'"
# In double quotes, the \t of "C:\temp" and the \n of "C:\new" become control characters.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")


def read_recipe(path: Path) -> dict[str, Any]:
    """The recipe's values by option name. A key may be spelled as its flag or as its field."""
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the recipe ({error.strerror})") from None
    text = re.sub(r"\r+\n?", "\n", text)
    # Text pasted from a web page brings no-break spaces. Those in quotes may be part of a name.
    text = re.sub(r"""(?m)^[^"'\n]*""", lambda start: start[0].replace("\xa0", " "), text)
    try:
        stored = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise OptionError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None
    if not stored:
        raise OptionError(f"{path}: the recipe is empty")
    return _by_option_name(path, stored)


def _by_option_name(path: Path, stored: dict[str, Any]) -> dict[str, Any]:
    recipe: dict[str, Any] = {}
    for key, value in stored.items():
        name = key.lower().lstrip("-").replace("-", "_")
        if name == "cameras":
            if not (isinstance(value, list) and all(isinstance(one, dict) for one in value)):
                raise OptionError(f"{path}: begin each camera with the line [[cameras]]")
            value = [_by_option_name(path, camera) for camera in value]
        if isinstance(value, dict):
            raise OptionError(f"{path}: a recipe has no sections; remove the line [{key}]")
        if name in recipe:
            raise OptionError(f"{path}: {name} is given twice")
        texts = value if isinstance(value, list) else [value]
        if any(isinstance(text, str) and _CONTROL_CHARACTER.search(text) for text in texts):
            raise OptionError(f"{path}: {key} holds a tab or a line break; {_BACKSLASH_HINT}")
        recipe[name] = value
    return recipe


def _hint(text: str, error: str) -> str:
    """The likely cause, judged from the line that the parser names."""
    number = re.search(r"line (\d+)", error)
    line = "".join(text.splitlines()[int(number[1]) - 1 :][:1]) if number else ""
    if "\\" in line:
        return f"; {_BACKSLASH_HINT}"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "; use straight quotes, not curly ones"
    if re.search(r"=\s*(True|False|TRUE|FALSE|yes|no)\b", line):
        return "; write true or false"
    return '; text needs quotes, as in preset = "fast"' if re.search(r"=\s*\w", line) else ""

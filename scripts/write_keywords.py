"""Write motionseg/options/keywords.pyi from the options, so that editors know the calls' keywords.

Usage: python scripts/write_keywords.py
"""

import dataclasses
import subprocess
import sys
from pathlib import Path

import motionseg
from motionseg.options import base, batch, render, times
from motionseg.options.video import RecountOptions

STUB = Path(motionseg.__file__).parent / "options/keywords.pyi"
HEAD = """# Written by scripts/write_keywords.py. Change the options, and run that.
from collections.abc import Iterable
from os import PathLike
from typing import Any, Literal, TypedDict
"""
PLAIN = {base.switch: "bool", batch.path: "str | PathLike[str]", times.seconds: "float | str"}


def accepted(field: dataclasses.Field) -> str:
    """The type of what an option takes, which may be wider than that of what it holds."""
    rule: base.Rule = field.metadata["rule"]
    if isinstance(rule.parse, base.OneOf):
        kind = f"Literal[{', '.join(map(repr, rule.parse.words))}]".replace("'", '"')
    elif isinstance(rule.parse, base.Number):
        kind = "int" if rule.parse.whole else "float"
    else:
        kind = PLAIN.get(rule.parse, "str" if field.type in (str, str | None) else "Any")
    if rule.parse is render.colour_or_file:
        kind = PLAIN[batch.path]
    if rule.commas:
        kind = "str" if "Literal" in kind else f"{kind} | str"
    if rule.repeated or kind == "Any":
        kind = "str | int | Iterable[Any]" if kind == "Any" else f"{kind} | Iterable[{kind}]"
    return f"{kind} | None" if rule.default is None else kind


def stub() -> str:
    """A TypedDict for each class of options, with the same bases."""
    public = (getattr(motionseg, name) for name in motionseg.__all__ if name.endswith("Options"))
    lineage = (kind for one in (*public, RecountOptions) for kind in reversed(one.__mro__[:-2]))
    text = HEAD
    for kind in dict.fromkeys(lineage):
        bases = [one for one in kind.__bases__ if one is not base.Options]
        inherited = {field.name for one in bases for field in dataclasses.fields(one)}
        own = [field for field in dataclasses.fields(kind) if field.name not in inherited]
        names = ", ".join(one.__name__ for one in bases) or "TypedDict"
        body = "".join(f"\n    {field.name}: {accepted(field)}" for field in own) or " ..."
        head = f"class {kind.__name__}({names}, total=False):".replace("Options", "Keywords")
        text += f"\n{head}{body}\n"
    # The argument of decompose_flow has the name of an option that does not apply to it.
    own = (field for field in dataclasses.fields(motionseg.MotionOptions) if field.name != "flow")
    body = "".join(f"    {field.name}: {accepted(field)}\n" for field in own)
    text += f"\nclass FlowKeywords(TypedDict, total=False):\n{body}"
    formatter = sys.executable, "-m", "ruff", "format", "--stdin-filename", str(STUB)
    return subprocess.check_output(formatter, input=text, text=True)


if __name__ == "__main__":
    STUB.write_text(stub())

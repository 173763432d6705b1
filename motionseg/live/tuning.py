"""What the page changes: applying it, saving it, loading it again, and offering it as a recipe."""

import dataclasses
import datetime
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from motionseg.errors import OptionError
from motionseg.jobs.recipes import read_recipe
from motionseg.live.stream import LiveStream
from motionseg.media.capture.streams import is_recording
from motionseg.options.live import LiveRunOptions
from motionseg.options.notices import SECRET
from motionseg.results.file_names import free
from motionseg.results.run_file import replace_text

TUNABLE = ("sensitivity", "include", "ignore")


def with_saved_tuning(options: LiveRunOptions) -> LiveRunOptions:
    """The options with those of the file `options.tuning`, if it exists."""
    if not options.tuning or not os.path.lexists(options.tuning):
        return options
    saved = read_recipe(Path(options.tuning))
    try:
        if others := saved.keys() - set(TUNABLE):  # the next change would write over them
            raise OptionError(f"it may hold only {', '.join(TUNABLE)}, not {min(others)}")
        return dataclasses.replace(options, **saved)
    except OptionError as error:
        raise OptionError(f"{options.tuning}: {error}") from None


class TuningFile:
    """Each change is saved at once. Without `--tuning` the file is new, so none is written over."""

    def __init__(
        self, stream: LiveStream, source: str, options: LiveRunOptions, output: Path
    ) -> None:
        fresh = output / f"tuning-{datetime.datetime.now():%Y%m%d-%H%M%S}.toml"
        self.path = Path(options.tuning or fresh).absolute()
        self._is_named = bool(options.tuning)
        self.is_saved = self._is_named and self.path.exists()
        self.failure: str | None = None  # why the last change could not be saved
        self._stream, self._source, self._output = stream, source, output

    def change(self, settings: Mapping[str, Any]) -> None:
        """Apply some of the `TUNABLE` options."""
        if settings.keys() - set(TUNABLE):
            raise OptionError(f"only {', '.join(TUNABLE)} can be changed")
        self._stream.adjust(dataclasses.replace(self._stream.options, **settings))
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if not (self.is_saved or self._is_named):  # another camera may have it
                self.path = self.path.with_name(free(self.path.parent, self.path.name))
            replace_text(self.path, _toml({n: getattr(self._stream.options, n) for n in TUNABLE}))
            self.is_saved, self.failure = True, None
        except OSError as error:
            self.failure = error.strerror

    def recipe(self) -> str:
        """The whole run as a recipe, with the tuning in it and the secrets left out."""
        options, usual = vars(self._stream.options), vars(LiveRunOptions())
        values = {name: value for name, value in options.items() if value != usual[name]}
        for name in values.keys() & {"include_mask", "ignore_mask", "ca_file"}:
            values[name] = Path(values[name]).absolute()
        source = Path(self._source).absolute() if is_recording(self._source) else self._source
        start = {"command": "live", "source": source, "output": self._output.absolute()}
        remarks = [f"# Add your {name} again.\n" for name in SECRET if values.pop(name, None)]
        if self._stream.name != self._source:
            del start["source"]
            remarks.append("# The source has a password, so give it after this recipe's name.\n")
        values.pop("tuning", None)
        return "".join(remarks) + _toml(start | values)


def _toml(values: Mapping[str, Any]) -> str:
    """JSON's numbers, lists and strings are TOML's too."""
    lines = []
    for name, value in values.items():
        if name in ("include", "ignore"):
            polygons = [" ".join(f"{x:g},{y:g}" for x, y in corners) for corners in value]
            text = json.dumps(polygons, indent=2)
        else:
            text = json.dumps(value, ensure_ascii=False, default=str)
        lines.append(f"{name} = {text}\n")
    return "".join(lines)

"""What the page changes: applying it, saving it, loading it again, and offering it as a recipe."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from motionseg.analysis.boundaries import Boundary, as_options
from motionseg.errors import OptionError
from motionseg.jobs.recipes import read_recipe
from motionseg.live.stream import LiveStream
from motionseg.media.capture.addresses import tag_of
from motionseg.media.capture.streams import is_recording
from motionseg.options.base import Rule, frame_size
from motionseg.options.live import LiveRunOptions
from motionseg.options.notices import SECRET
from motionseg.results.identity import digest
from motionseg.results.run_file import replace_text

TUNABLE = ("sensitivity", "include", "ignore")
_FRAME_SIZE = Rule(None, frame_size, "the size of the frames that the regions were drawn on")


class TuningFile:
    """Gives the stream what was saved, and saves each change at once.

    Without `--tuning`, each source has a file of its own. That one notes the flags that it
    replaces, so that a flag which has changed since is not overruled.
    """

    def __init__(
        self, stream: LiveStream, source: str, options: LiveRunOptions, output: Path
    ) -> None:
        path = options.tuning or output / f"tuning-{options.name}-{tag_of(source)}.toml"
        self.path = Path(path).absolute()
        self.is_saved = os.path.lexists(self.path)
        self.failure: str | None = None  # why the last change could not be saved
        self._stream, self._source, self._output = stream, source, output
        flags = {name: digest(getattr(options, name), 8) for name in TUNABLE}
        self._flags = {} if options.tuning else flags
        if self.is_saved:
            saved = read_recipe(self.path)
            try:
                self._load(saved)
            except OptionError as error:
                raise OptionError(f"{self.path}: {error}") from None

    def _load(self, saved: dict[str, Any]) -> None:
        size = _FRAME_SIZE.checked("frame_size", saved.pop("frame_size", None))
        replaced = str(saved.pop("replaces", "")).split()
        if others := saved.keys() - set(TUNABLE):  # the next change would write over them
            raise OptionError(f"it may hold only {', '.join(TUNABLE)}, not {min(others)}")
        for (name, flag), earlier in zip(self._flags.items(), replaced, strict=False):
            if flag != earlier:
                saved.pop(name, None)
        self._stream.adjust(dataclasses.replace(self._stream.options, **saved))
        if size:
            self._stream.sizes |= dict.fromkeys(saved.keys() - {"sensitivity"}, size)

    def change(self, settings: Mapping[str, Any]) -> None:
        if settings.keys() - set(TUNABLE):
            raise OptionError(f"only {', '.join(TUNABLE)} can be changed")
        self._stream.adjust(dataclasses.replace(self._stream.options, **settings))
        values = {name: getattr(self._stream.options, name) for name in TUNABLE}
        if size := next(iter(self._stream.sizes.values()), None):
            values["frame_size"] = size
        if self._flags:
            values["replaces"] = " ".join(self._flags.values())
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            replace_text(self.path, _toml(values))
            self.is_saved, self.failure = True, None
        except OSError as error:
            self.failure = error.strerror

    def recipe(self, boundaries: Sequence[Boundary]) -> str:
        """The whole run as a recipe, with the tuning in it and the secrets left out."""
        options, usual = vars(self._stream.options) | as_options(boundaries), vars(LiveRunOptions())
        values = {name: value for name, value in options.items() if value != usual[name]}
        for name in values.keys() & {"include_mask", "ignore_mask", "ca_file"}:
            values[name] = Path(values[name]).absolute()
        source = Path(self._source).absolute() if is_recording(self._source) else self._source
        start = {"command": "live", "source": source, "output": self._output.absolute()}
        remarks = [f"# Add your {name} again.\n" for name in SECRET if values.pop(name, None)]
        if self._stream.name != self._source:
            del start["source"]
            remarks.append("# The source may hold a secret, so give it after this recipe's name.\n")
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

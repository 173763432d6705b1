"""What the review page shows, in the form that its script reads."""

import base64
import hashlib
import json
import string
from importlib import resources
from typing import NotRequired, TypedDict

from motionseg.analysis.events import GRID

STORE = "review.json"  # a scan's listing
_SCRIPTS = ("events", "player", "filters", "timeline", "marks", "review")


class Stretch(TypedDict):
    """Some of a camera's footage."""

    camera: str
    clock: str | None  # of its start
    position: NotRequired[float]  # without a clock: seconds of such footage that come before it
    length: float


class ListedEvent(Stretch):
    """Its stretch has the padding. `parts` name it for good, since numbers change."""

    parts: list[tuple[str, float, float]]  # a name for some footage, and its seconds of motion
    picture: str | None  # an address, as is the clip
    clip: str | None
    source: str  # where it comes from, in words
    objects: int | None  # a live event has these three once it has ended
    size: int | None
    cells: str | None  # in hexadecimal
    is_going_on: NotRequired[bool]


class Listing(TypedDict):
    footage: list[Stretch]
    events: list[ListedEvent]
    links: dict[str, str]  # addresses, by their titles
    failed: NotRequired[dict[str, list[str]]]  # by path, as are the warnings
    warnings: NotRequired[dict[str, list[str]]]


def review_page(listing: Listing | None) -> bytes:
    """The page as one file. Without a listing, it asks its server for one."""
    folder = resources.files(__package__) / "page"
    layout, style, script = (
        "".join(folder.joinpath(name).read_text("utf-8") for name in names)
        for names in (["index.html"], ["events.css", "review.css"], [f"{n}.js" for n in _SCRIPTS])
    )
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    inert = json.dumps({"listing": listing, "grid": GRID}).replace("<", "\\u003c")
    fields = {"style": style, "script": script, "script_hash": script_hash, "data": inert}
    return string.Template(layout).substitute(fields).encode()

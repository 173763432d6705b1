"""Sorting an archive into cameras. A file's camera is what its path has beside the clock."""

import collections
import dataclasses
import datetime
import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path, PurePosixPath

from motionseg.options.scan import layout_pattern
from motionseg.scan.catalogue import Entry
from motionseg.scan.clocks import ANY_DATE, Reading, clock_of, clocks_in_path, day_of_folder

_DATE = "\0"  # stands where one has been cut out
_ZONEMINDER = re.compile(r"/(\d+)/\1-video[^/]*$")  # an event's number is neither clock nor camera
# What differs between one camera's files: Dahua's flags, Reolink's summer time, Xiaomi's minutes,
# and a dashcam's kind of recording.
_MARKS = re.compile(
    r"\[[A-Z]\]\[[^/]*\]$|/dav(?=/)|DST(?=\0)|\d\dM\d\dS"
    r"|(?<=/)(NO|EV|PA)(?=\0)|(?<=\0_)[NEPM](?=[FRI]$)"
)
# And after the clock: how Reolink's and Frigate's names end, a date, a time, or a counter.
_SERIALS = re.compile(
    r"_\d{6}_[\dA-Fa-f_]{6,}$|^(-\d{8}_\d{6}_|\.\d{6}-)[a-z\d]{6}$|20\d\d[-_.]\d\d[-_.]\d\d"
    r"|\d\d?-\d\d?-20\d\d|(?<![^\W_])(\d{3,4}|0\d+)[PE]?(?=[FRBI]$)"
    r"|(?<![^\W_])((\d{2,4}|\d(?=\.))([-_.:])\d\d(\5\d\d)*\s?(?i:[ap]m)?|\d{4,}|0\d\d)(?![^\W_])"
)
# A word that may be a counter or a random ID. Ch1, cam_2 and G4 are not.
_NUMBER = re.compile(
    r"(?i)(?<![^\W_])(?<!cam[-_ ])(?<!camera[-_ ])(?<!ch[-_ ])(?<!channel[-_ ])"
    r"(\d+|(?=[a-f]*\d)[a-f\d]{4,}|(?![^/]*/|[a-z]+\d{1,3}(?![^\W_]))[a-z]*\d[a-z\d]{3,})(?![^\W_])"
)
_DOUBT = "the parts of such a date could be swapped; give their order with --layout"


@dataclasses.dataclass
class Place:
    """What a file's path says of it. A clock without an offset is in the scan's time zone."""

    text: str  # the path as it is read
    readings: dict[str, Reading]
    day: datetime.date | None  # of its folder
    head: str  # the folders before any date, which always tell cameras apart
    tail: list[str]  # the rest, in which every second piece is a number that may be a counter
    # These are settled by comparing it with the other paths.
    camera: str = ""
    clock: datetime.datetime | None = None
    is_of_folder: bool = False  # the clock is that of its folder, and not its own
    doubt: str | None = None  # for one file of a camera whose dates have two readings


def places_of(entries: Iterable[Entry], layouts: Sequence[str]) -> dict[str, Place]:
    """Each path's place. The first of the user's `layouts` that fits a path is followed."""
    texts = {entry.path: _text(entry) for entry in entries}
    numbered = filter(None, (re.match(r"(.*\D)(\d{4,9})$", text) for text in texts.values()))
    ends = {(found[1], int(found[2])) for found in numbered}
    counted = {start for start, number in ends if (start, number + 1) in ends}
    paths = {name: _read(text, layouts, counted) for name, text in texts.items()}
    shapes, cameras = collections.defaultdict(list), collections.defaultdict(list)
    for path in paths.values():
        shapes[path.head, *path.tail[::2]].append(path)
    for alike in shapes.values():
        _drop_counters(alike)
    for path in paths.values():
        *folders, rest = (one.strip("-_ .") for one in "".join(path.tail).split("/"))
        rest = " ".join(re.findall(r"[^\W_]+", rest))
        named = [one for one in folders if not one.isdigit()]
        label = " ".join(filter(None, [*filter(str.isdigit, folders), rest]))
        cameras[PurePosixPath(path.head, *named), label].append(path)
    for camera, own in zip(_names(list(cameras)), cameras.values(), strict=True):
        _agree(camera, own)
    return paths


def _text(entry: Entry) -> str:
    """A folder of frames is a camera, unless its name has a clock."""
    path = Path(entry.path)
    text = _ZONEMINDER.sub("/", (path if entry.is_frames else path.with_suffix("")).as_posix())
    return text + "/" * (entry.is_frames and not clocks_in_path(text))


def _read(text: str, layouts: Sequence[str], counted: Collection[str]) -> Place:
    """`counted` has the paths, without their last digits, in which those count up by one."""
    readings, name = clocks_in_path(text), text.rfind("/") + 1
    if text.rstrip("0123456789") in counted:
        readings = {first: way for first, way in readings.items() if "/" not in way[1][0]}
    fitting = ((found, one) for one in layouts if (found := layout_pattern(one).search(text)))
    given, layout = next(fitting, (None, ""))
    if given and (codes := {c[0]: given[c] for c in reversed(given.groupdict()) if c != "camera"}):
        clock = clock_of(codes | {"z": "Z"} if layout.startswith("UTC:") else codes)
        readings = {"year": (clock, given)} if clock else {}
    day = folder_day = day_of_folder(text)
    rest = ""
    for clock, match in itertools.islice(readings.values(), 1):
        begins = [at for code in match.groupdict() if (at := match.start(code)) >= name]
        before, after = text[name : min(begins, default=name)], text[max(match.end(), name) :]
        rest, day = before + _DATE + _SERIALS.sub("", after), clock
    if given and "camera" in given.groupdict():
        head = _cut_dates(text[: given.start() + 1], day).replace(_DATE, "")
        return Place(text, readings, folder_day, head + given["camera"], [""])
    whole = _MARKS.sub("", _cut_dates(text[:name] + rest, day))
    split = whole.rfind("/", 0, (whole + _DATE).index(_DATE))
    tail = _NUMBER.split(whole[split:].replace(_DATE, " "))
    return Place(text, readings, folder_day, whole[:split], tail)


def _cut_dates(path: str, day: datetime.date | None) -> str:
    """And the folders that only this `day` shows to be dates: of its year, a month, or itself."""
    own = rf"{day:%Y}([-_./]?[01]\d|/[A-Za-z]+/\d\d)?|{day:%y-%m|%y%m%d|%d%m%y}" if day else _DATE
    return re.sub(f"/({own})(?=/)", f"/{_DATE}", ANY_DATE.sub(_DATE, path))


def _drop_counters(paths: Sequence[Place]) -> None:
    """Among paths that differ only in numbers, a camera's recurs, and a counter's does not."""
    clocks = [clock for path in paths for clock, _ in list(path.readings.values())[:1]]
    moments = [clock.timestamp() for clock in clocks]
    are_apart = bool(moments) and (len(paths) == 1 or max(moments) - min(moments) > 2)
    times = [[f"{clock:{code}}" for clock in clocks] for code in ("%H", "%M")]
    for place in range(1, len(paths[0].tail), 2):
        numbers = [path.tail[place] for path in paths]
        counts = collections.Counter(tuple(path.tail[: place + 1]) for path in paths)
        single = sum(count == 1 for count in counts.values())
        if numbers in times or (are_apart and 2 * single > len(paths)):
            for path in paths:
                path.tail[place] = ""


def _agree(camera: str, paths: Sequence[Place]) -> None:
    """One camera writes all of its dates in one order, so the 13th settles what the 5th is."""
    dated = [path for path in paths if path.readings]
    orders = {
        first: tuple(path.readings[first][0] for path in dated)
        for first in ("year", "day", "month")
        if all(first in path.readings for path in dated)
    }
    years = {first: len({clock.year for clock in clocks}) for first, clocks in orders.items()}
    # The days differ more than the years do. If that leaves a choice, the year comes first.
    orders = {first: orders[first] for first in orders if years[first] == min(years.values())}
    is_sure = len(set(orders.values())) == 1
    has_bare = any(not clock.tzinfo for clocks in orders.values() for clock in clocks)
    order = next(iter(orders)) if is_sure or "year" in orders else None
    for path in paths:
        path.camera = camera
        ways = [path.readings[order]] if order in path.readings else list(path.readings.values())
        if len({clock for clock, _ in ways}) == 1:
            path.clock, path.is_of_folder = ways[0][0], "/" in path.text[ways[0][1].end() :]
            if has_bare and re.fullmatch(r"-\d{4}", ways[0][1].groupdict().get("z") or ""):
                path.clock = path.clock.replace(tzinfo=None)  # -0100 comes after -0099
    if not is_sure and (doubtful := [path for path in paths if len(path.readings) > 1]):
        doubtful[0].doubt = _DOUBT


def _names(cameras: Sequence[tuple[PurePosixPath, str]]) -> list[str]:
    """The shortest ending that tells each from the others. A folder's only camera has its name."""
    sharing = collections.Counter(folder for folder, _ in cameras)
    paths = [(folder / label if sharing[folder] > 1 else folder).parts for folder, label in cameras]
    endings = [[parts[-depth:] for depth in range(1, len(parts) + 1)] for parts in paths]
    counts = collections.Counter(ending for own in endings for ending in own)
    return [str(PurePosixPath(*min(own, key=counts.__getitem__))) for own in endings]

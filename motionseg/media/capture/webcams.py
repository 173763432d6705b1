"""Finds and opens webcams through FFmpeg's capture devices for Linux, macOS and Windows."""

import errno
import struct
import sys
from pathlib import Path

import av
from av.container import InputContainer

from motionseg.errors import InputError
from motionseg.options.live import SourceOptions

_DRIVERS = {"darwin": "avfoundation", "win32": "dshow"}  # anything else has Video4Linux
_USUAL_SIZE = "640x480"
_RATES = ("30", "25", "60", "50", "24", "20", "15")  # macOS takes only a rate that a camera lists
# 4 is AVFMT_FLAG_NONBLOCK, which has no name: without it, the read of a stalled camera never ends.
# Packets that FFmpeg kept from probing would outlive the driver's buffers that they point into.
_READING = {"fflags": "+4+nobuffer"}
_QUERY_CAPABILITIES, _CAPTURES_VIDEO = 0x80685600, 0x1  # from linux/videodev2.h

_CLOSE_OTHERS = "close the other program that uses it"
_PERMISSION = {
    "v4l2": "join the group 'video' (sudo usermod -aG video $USER) and log in again",
    "avfoundation": "allow your terminal in System Settings > Privacy & Security > Camera",
    "dshow": "allow desktop apps in Settings > Privacy & security > Camera",
}


def open_webcam(name: str, options: SourceOptions) -> InputContainer:
    driver = _DRIVERS.get(sys.platform, "v4l2")
    device = _find(name, driver)
    for mode in _modes(driver, options):
        try:
            # As `options`, the size would also reach the decoder, though the driver may change it.
            return av.open(
                device, format=driver, container_options=mode | _READING, timeout=options.timeout
            )
        except av.FFmpegError as error:
            code, cause = error.errno, error.strerror
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        raise _missing(name, _cameras(driver))
    if code == errno.EBUSY:
        raise InputError(f"camera {name} is busy: {_CLOSE_OTHERS}")
    if code in (errno.EACCES, errno.EPERM):
        raise InputError(f"camera {name} is forbidden to this user: {_PERMISSION[driver]}")
    # macOS and Windows give one code for a busy camera, a forbidden one and a mode it lacks.
    advice = "try another index" if driver == "v4l2" else _PERMISSION[driver]
    if options.camera_size or options.camera_rate:
        advice = f"ask for another camera size or rate, or {advice}"
    raise InputError(f"camera {name} does not open ({cause}): {_CLOSE_OTHERS}, or {advice}")


def _find(name: str, driver: str) -> str:
    """What the driver calls the camera."""
    if driver == "v4l2" and name.isdecimal():
        return f"/dev/video{int(name)}"
    if driver == "v4l2" and Path(name).is_char_device():
        return name
    cameras = _cameras(driver)
    if name.isdecimal():
        matches = cameras[int(name) :][:1]
    else:
        matches = [c for c in cameras if name.casefold() == c.description.casefold()]
        matches = matches or [c for c in cameras if name.casefold() in c.description.casefold()]
    if not matches:
        raise _missing(name, cameras)
    return f"video={matches[0].name}" if driver == "dshow" else matches[0].name


def _cameras(driver: str) -> list[av.DeviceInfo]:
    try:
        devices = av.enumerate_input_devices(driver)
    except (av.FFmpegError, ValueError):
        return []
    if driver == "v4l2":
        return sorted(filter(_gives_video, devices), key=lambda one: (len(one.name), one.name))
    # macOS numbers its screens after its cameras, and a wrong index must not record one.
    cameras = (one for one in devices if "video" in one.media_types)
    return [one for one in cameras if not one.description.startswith("Capture screen")]


def _gives_video(device: av.DeviceInfo) -> bool:
    """FFmpeg goes by what the whole camera can do, and so lists its metadata node too."""
    import fcntl

    try:
        with Path(device.name).open("rb", buffering=0) as node:
            answer = fcntl.ioctl(node, _QUERY_CAPABILITIES, bytes(104))
    except OSError:
        return True
    (of_this_node,) = struct.unpack_from("I", answer, 88)
    return not of_this_node or bool(of_this_node & _CAPTURES_VIDEO)


def _modes(driver: str, options: SourceOptions) -> list[dict[str, str]]:
    """The driver's settings to try, best first. A mode that the user asked for is not relaxed."""
    asked = {}
    if options.camera_size:
        asked["video_size"] = "{}x{}".format(*options.camera_size)
    if options.camera_rate:
        asked["framerate"] = f"{options.camera_rate:g}"
    # The rate is named because macOS's default, 29.97, is one that most of its cameras refuse.
    rates = _RATES[: None if driver == "avfoundation" and not options.camera_rate else 1]
    sizes: list[dict[str, str]] = [{"video_size": _USUAL_SIZE}, {}]
    modes = [*(size | {"framerate": rate} for size in sizes for rate in rates), {}]
    if driver == "v4l2":  # raw frames fill a USB bus, which then takes no second camera
        modes.insert(0, modes[0] | {"input_format": "mjpeg"})
    return [mode | asked for mode in modes]


def _missing(name: str, cameras: list[av.DeviceInfo]) -> InputError:
    known = [
        f"{c.name if c.name.startswith('/dev/') else index} ({c.description})"
        for index, c in enumerate(cameras)
    ]
    advice = f"choose from {', '.join(known)}" if known else "plug one in, or give a URL or a file"
    kind = "camera" if name.isdecimal() else "camera or file"
    return InputError(f"there is no {kind} {name}: {advice}")

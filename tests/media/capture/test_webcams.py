"""The drivers are stand-ins that answer as FFmpeg's do. No test opens a real camera."""

import errno
import threading
import types

import av
import numpy as np
import pytest

from motionseg.errors import InputError
from motionseg.media.capture import webcams
from motionseg.media.capture.streams import connect
from motionseg.options.live import SourceOptions

DEVICES = {
    "v4l2": [("/dev/video10", "Loopback", "video"), ("/dev/video2", "USB Camera: C920", "video")],
    "avfoundation": [
        ("0", "FaceTime HD", "video"),
        ("1", "USB Camera: C920", "video"),
        ("2", "Capture screen 0", "video"),
        ("0", "Microphone", "audio"),
    ],
    "dshow": [
        ("@device_cm_1", "Microphone (C920)", "audio"),
        ("@device_pnp_1", "Integrated", "video"),
        ("@device_pnp_2", "USB Camera: C920", "video"),
    ],
}


@pytest.fixture
def system(monkeypatch):
    """A machine with the devices above, whose cameras show a test pattern."""
    machine = types.SimpleNamespace(platform="linux", opened=[], refuse=lambda mode: 0)
    real_open = av.open

    def open_device(device, format, container_options, timeout):
        options = {key: value for key, value in container_options.items() if key != "fflags"}
        machine.opened.append((format, device, options))
        av.error.err_check(-machine.refuse(options))
        size = options.get("video_size", "64x48")
        return real_open(f"testsrc=size={size},format=yuyv422", format="lavfi")

    def list_devices(driver):
        return [av.DeviceInfo(name, label, False, [kind]) for name, label, kind in DEVICES[driver]]

    monkeypatch.setattr(webcams, "sys", machine)
    monkeypatch.setattr(av, "open", open_device)
    monkeypatch.setattr(av, "enumerate_input_devices", list_devices)
    return machine


def first_picture(name, **options):
    capture = next(connect(name, SourceOptions(**options), threading.Event()))
    return capture.rgb(capture.size)


@pytest.mark.parametrize(
    ("platform", "name", "driver", "device"),
    [
        ("linux", "2", "v4l2", "/dev/video2"),
        ("linux", "c920", "v4l2", "/dev/video2"),
        ("darwin", "0", "avfoundation", "0"),
        ("darwin", "USB Camera: C920", "avfoundation", "1"),
        ("win32", "0", "dshow", "video=@device_pnp_1"),
        ("win32", "C920", "dshow", "video=@device_pnp_2"),
    ],
)
def test_a_camera_is_found_by_index_or_name(system, platform, name, driver, device):
    system.platform = platform
    picture = first_picture(name)
    mode = {"video_size": "640x480", "framerate": "30"}
    assert system.opened == [
        (driver, device, mode | ({"input_format": "mjpeg"} if driver == "v4l2" else {}))
    ]
    assert picture.shape == (480, 640, 3)
    assert np.ptp(picture) == 255


@pytest.mark.parametrize("rate", ["25", "60"])
def test_a_mac_camera_with_one_rate_opens(system, rate):
    system.platform = "darwin"
    system.refuse = lambda mode: errno.EIO * (mode.get("framerate") != rate)
    assert first_picture("0").shape == (480, 640, 3)


def test_the_usual_mode_gives_way_but_the_users_does_not(system):
    system.platform = "darwin"
    system.refuse = lambda mode: errno.EIO * ("video_size" in mode)
    assert first_picture("0").shape == (48, 64, 3)
    with pytest.raises(InputError, match="another camera size"):
        first_picture("0", camera_size="1280x720")


@pytest.mark.parametrize(
    ("platform", "name", "code", "advice"),
    [
        ("linux", "0", errno.ENOENT, r"no camera 0: choose from /dev/video2 \(USB Camera: C920\)"),
        ("linux", "2", errno.EBUSY, "busy: close the other program"),
        ("linux", "2", errno.EACCES, "forbidden.*usermod -aG video"),
        ("linux", "holiday.mp4", 0, "no camera or file holiday.mp4"),
        ("darwin", "2", 0, r"choose from 0 \(FaceTime HD\), 1 \(USB Camera: C920\)$"),
        ("darwin", "0", errno.EIO, "close the other program.*Privacy & Security"),
        ("win32", "1", errno.EIO, "close the other program.*desktop apps"),
    ],
)
def test_a_camera_that_does_not_open_gets_advice(system, platform, name, code, advice):
    system.platform, system.refuse = platform, lambda mode: code
    with pytest.raises(InputError, match=advice):
        first_picture(name)


def test_a_driver_that_has_no_frame_yet_is_asked_again(system, monkeypatch):
    class Impatient:
        """macOS answers EAGAIN between frames, which ends PyAV's iteration."""

        def __init__(self, container):
            self.container, self.packets = container, container.demux()

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.container.close()

        def __getattr__(self, name):
            return getattr(self.container, name)

        def demux(self):
            yield next(self.packets)
            av.error.err_check(-errno.EAGAIN)

    open_device = av.open
    monkeypatch.setattr(av, "open", lambda *a, **k: Impatient(open_device(*a, **k)))
    captures = connect("0", SourceOptions(), threading.Event())
    assert [next(captures).size for _ in range(5)] == [(640, 480)] * 5

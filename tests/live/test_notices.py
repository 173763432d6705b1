"""A command, a real HTTP server and a real broker as receivers."""

import base64
import contextlib
import datetime
import http.server
import json
import socket
import sys
import threading
import time
from pathlib import Path

import cv2
import pytest
from paho.mqtt import client, enums

from motionseg.cli.main import main
from motionseg.live.notices.mqtt import Broker
from motionseg.live.notices.queue import NoticeQueue
from motionseg.live.notices.receivers import Webhook
from motionseg.options.notices import NoticeOptions
from tests.support.camera import RATE, Live, camera_clip, decoded, json_lines
from tests.support.servers import (
    HttpCamera,
    Mosquitto,
    free_port,
    http_server,
    make_certificate,
    wait_for,
)

SECRET = "s3cret"


def receiver(posts, gate=None, answers=()):
    answers = iter(answers)

    class Receiver(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            picture = notice["snapshot"] and cv2.imread(notice["snapshot"])
            notice |= {"path": self.path, "arrived": time.monotonic()}
            posts.append(notice | {"login": self.headers["Authorization"], "picture": picture})
            if gate:
                gate.wait(60)
            status, wait = next(answers, (204, ""))
            self.send_response(status)
            self.send_header("Retry-After", wait)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    return Receiver


def everything_in(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_a_webhook_hears_of_events_crossings_and_outages(footage, tmp_path):
    posts = []

    def heard(kind):
        return wait_for(lambda: next((post for post in posts if post["kind"] == kind), None))

    with http_server(receiver(posts)) as address, HttpCamera().start(footage) as camera:
        url = address.replace("//", f"//home:{SECRET}%40%E2%82%AC@") + f"/hook/{SECRET}"
        flags = ["--webhook", url, "--name", "gate", "--line", "mid=70,0 70,144"]
        with Live(tmp_path, camera.url, *flags, "--record", "events") as live:
            started, crossing = heard("event-start"), heard("crossing")
            camera.kill()
            lost = heard("camera-lost")
            camera.start(footage)
            heard("camera-back")
            live.finish()
    kinds = [post["kind"] for post in posts if post["kind"] != "crossing"]
    assert kinds[:4] == ["event-start", "event-end", "camera-lost", "camera-back"]
    assert kinds.count("event-start") == kinds.count("event-end")
    for post in posts:
        assert (post["camera"], post["picture"].shape) == ("gate", (144, 192, 3))
        assert base64.b64decode(post["login"].split()[1]).decode() == f"home:{SECRET}@€"
        age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(post["clock"])
        assert 0 < age.total_seconds() < 120
    assert started["objects"][0]["box"][1] == pytest.approx(40, abs=6)
    assert (crossing["line"], len(crossing["objects"]), lost["cause"]) == (
        "mid",
        1,
        "the stream ended",
    )
    assert len(decoded(heard("event-end")["clip"])) > 5
    assert (
        lost["text"] == lost["content"] == f"gate: camera lost at {lost['clock']}, {lost['cause']}"
    )
    counts = live.report()["counts"]
    assert (counts["notices_sent"], counts["notices_dropped"]) == (len(posts), 0)
    assert SECRET.encode() not in everything_in(tmp_path)


NOTICE = {"kind": "crossing", "camera": "gate", "clock": "now", "line": "a @everyone <!here>"}
NOTICE |= dict.fromkeys(("snapshot", "direction", "cause"))


def post(url):
    hook = Webhook(url, (warnings := []).append)
    hook.send(NOTICE)
    wait_for(lambda: hook.sent or warnings)
    hook.close()
    return warnings


def test_a_webhook_waits_as_long_as_it_is_asked_to_and_mentions_nobody():
    with http_server(receiver(posts := [], answers=[(429, "2")])) as address:
        assert post(address) == []
    assert posts[1]["arrived"] - posts[0]["arrived"] >= 2
    assert not set("@<") & set(posts[0]["text"])


def test_a_webhook_takes_the_proxy_but_no_redirect(monkeypatch):
    url = f"http://127.0.0.1:{free_port()}/hook"
    with http_server(receiver(posts := [], answers=[(302, "")])) as proxy:
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")
        assert "answers 302" in post(url)[0]
    assert [one["path"] for one in posts] == [url]


def test_a_camera_that_fails_for_good_at_the_start_is_told_of(cli, footage, tmp_path):
    gone = f"http://127.0.0.1:{free_port()}/{SECRET}"
    with (
        http_server(receiver(posts := [])) as address,
        Mosquitto(tmp_path, f"{SECRET}@").start() as broker,
        subscriber(broker.port) as heard,
    ):
        mqtt = f"mqtt://home:{SECRET}%40@127.0.0.1:{broker.port}"
        for path in "12":
            done = cli("live", gone + path, "--webhook", address, "--mqtt", mqtt)
            assert (done.code, SECRET in done.err) == (1, False)
        wait_for(lambda: len([topic for topic in list(heard) if topic.endswith("/notice")]) == 2)
        Path("site.toml").write_text(
            f"command = 'live'\nwebhook = '{address}'\nduration = 0.5\nsnapshots = false\n"
            f"[[cameras]]\nname = 'torn'\nsource = '{footage}'\nignore_mask = 'gone.png'\n"
            f"[[cameras]]\nname = 'away'\nsource = '{gone}'"
        )
        assert cli("run", "site.toml").code == 1
    causes = {one["camera"]: one["cause"] for one in posts if one["kind"] == "camera-lost"}
    assert (len(posts), "refused" in causes["camera"], "gone.png" in causes["torn"]) == (
        4,
        True,
        True,
    )
    assert SECRET not in json.dumps([posts, heard])


def test_a_command_gets_values_as_they_are(footage, tmp_path, capfd, monkeypatch):
    monkeypatch.setenv("MOTIONSEG_PREVIEW_TOKEN", "t0ken")
    script = tmp_path / "my script.py"
    script.write_text(
        "import json, os, sys\n"
        "assert 't0ken' not in str(os.environ)\n"
        "with open(sys.argv[1], 'a') as log:\n"
        "    notice = json.loads(os.environ['MOTIONSEG_JSON'])\n"
        "    print(json.dumps([sys.argv[2:], notice]), file=log)\n"
        "print('noise')"
    )
    clip = camera_clip(tmp_path / "visit.mp4", frames=70, visit=range(30, 50))
    out = tmp_path / "$(touch x); {kind} out"
    command = (
        f"{sys.executable} '{script}' {tmp_path}/log {{kind}} 'at {{snapshot}}' {{x}} {SECRET}"
    )
    flags = ["--notify-command", command, "--notify", "event-end", "-o", str(out)]
    assert main(["live", str(clip), *flags]) == 0
    ((arguments, notice),) = json_lines(tmp_path / "log")
    (snapshot,) = out.glob("*/snapshots/*")
    assert arguments == ["event-end", f"at {snapshot}", "{x}", SECRET]
    assert notice["seconds"] == pytest.approx(20 / RATE, abs=0.3)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert SECRET.encode() not in everything_in(out) + printed.err.encode()


def test_slow_and_dead_receivers_hold_nothing_up(footage, tmp_path):
    posts, gate = [], threading.Event()
    with http_server(receiver(posts, gate)) as address:
        flags = ["--webhook", address, "--mqtt", f"mqtt://a:{SECRET}@127.0.0.1:{free_port()}"]
        flags += ["--notify-command", "false", "--loop", "--max-event", 0.3]
        with Live(tmp_path, footage, *flags) as live:
            wait_for(lambda: len(live.lines("events.jsonl")) > 12)
            assert len(posts) == 1
            live.finish()
        gate.set()
    notices = len(live.lines("events.jsonl"))
    assert live.report()["counts"]["notices_dropped"] == 3 * notices
    assert f"webhook: 0 notices sent, {notices} dropped" in live.log
    assert live.log.count("the command fails (exit code 1)") == 1
    assert "the MQTT broker fails" in live.log
    assert SECRET.encode() not in everything_in(tmp_path)


def test_a_full_queue_drops_the_oldest():
    taken, gate = [], threading.Event()
    queue = NoticeQueue("test", print)
    queue.deliver = lambda message: taken.append(message) or gate.wait(60)
    queue.send(0)
    wait_for(lambda: taken)
    for number in range(1, 151):
        queue.send(number)
    assert queue.dropped == 50
    gate.set()
    queue.close()
    assert (taken, queue.sent, queue.dropped) == ([0, *range(51, 151)], 101, 50)


@contextlib.contextmanager
def subscriber(port):
    """Gives each topic's messages."""
    heard, own = {}, client.Client(enums.CallbackAPIVersion.VERSION2)
    own.username_pw_set("home", f"{SECRET}@")
    own.on_connect = lambda *_: own.subscribe("#")
    own.on_message = lambda _, __, m: heard.setdefault(m.topic, []).append(m.payload.decode())
    own.connect("127.0.0.1", port)
    own.loop_start()
    yield heard
    own.disconnect()
    own.loop_stop()


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_mqtt_with_discovery_through_a_restart_of_the_broker(footage, tmp_path, ending):
    clip = camera_clip(tmp_path / "visit.mp4", frames=75, visit=range(10, 30))
    with Mosquitto(tmp_path, f"{SECRET}@").start() as broker:
        flags = ["--mqtt", f"mqtt://home:{SECRET}%40@127.0.0.1:{broker.port}", "--name", "gate"]
        with Live(tmp_path, clip, "--loop", "--event-padding", 0.2, *flags) as live:
            wait_for(live.lines)
            broker.kill()
            with subscriber(broker.start().port) as heard:
                topic = "homeassistant/binary_sensor/motionseg_gate/motion/config"
                sensor = json.loads(wait_for(lambda: heard.get(topic))[0])
                wait_for(lambda: "ON,OFF" in ",".join(heard.get(sensor["state_topic"], [])))
                assert heard[sensor["availability_topic"]] == ["online"]
                assert heard["motionseg/gate/connected"][-1] == "ON"
                notice = json.loads(wait_for(lambda: heard.get("motionseg/gate/notice"))[0])
                getattr(live, ending)()
                wait_for(lambda: heard[sensor["availability_topic"]][-1] == "offline")
    assert (sensor["device_class"], sensor["device"]["name"]) == ("motion", "gate")
    assert cv2.imread(notice["snapshot"]).shape == (144, 192, 3)


def test_the_last_will_of_a_dropped_connection_does_not_outlast_the_new_one(tmp_path):
    with Mosquitto(tmp_path, f"{SECRET}@").start() as broker, subscriber(broker.port) as heard:
        url, topic = f"mqtt://home:{SECRET}%40@127.0.0.1:{broker.port}", "motionseg/a/availability"
        own = Broker("a", NoticeOptions(mqtt=url), print)
        wait_for(lambda: heard.get(topic))
        with own._client.socket().dup():  # the broker goes on believing in it
            own._client.socket().shutdown(socket.SHUT_RD)
            wait_for(lambda: heard[topic].count("online") == 2)
        time.sleep(0.5)
        assert heard[topic][-1] == "online"
        own.close()


def test_a_brokers_untrusted_certificate_is_named(tmp_path, monkeypatch):
    certificate, warnings = make_certificate(tmp_path), []
    with Mosquitto(tmp_path, SECRET, certificate).start() as broker:
        options = NoticeOptions(mqtt=f"mqtts://home:{SECRET}@localhost:{broker.port}")
        with contextlib.closing(Broker("a", options, warnings.append)):
            assert "certificate is not trusted" in wait_for(lambda: warnings)[0]
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
        with contextlib.closing(Broker("a", options, print)) as trusting:
            trusting.send(NOTICE)
    assert trusting.sent == 1


@pytest.mark.parametrize(
    "words",
    [
        ["--webhook", f"example.test/{SECRET}"],
        ["--mqtt", f"mqtt://a:{SECRET}/x@127.0.0.1"],
        ["--notify-command", f"no-such-program {SECRET}"],
        ["--notify-command", f"true '{SECRET}"],
        ["--name", "a/b"],
    ],
)
def test_a_wrong_receiver_is_refused_at_once_without_its_secret(cli, footage, words):
    done = cli("live", footage, *words)
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert words[0][2:].replace("-", "_") in done.err
    assert SECRET not in done.err

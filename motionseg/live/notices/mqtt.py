"""An MQTT broker as a receiver of notices, with Home Assistant's discovery."""

import contextlib
import json
import sys
import threading
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote, urlsplit

from motionseg.errors import OptionError
from motionseg.live.notices.queue import GRACE, Notice, NoticeQueue, Undelivered, trouble
from motionseg.options.notices import NoticeOptions
from motionseg.results.identity import digest
from motionseg.version import __version__

_KEEP_ALIVE, _PATIENCE = 30, 10  # seconds
_SENSORS = {"motion": ("Motion", "motion"), "connected": ("Camera", "connectivity")}


class Broker(NoticeQueue):
    """Notices wait in the queue while the broker is away. The state is retained."""

    def __init__(self, name: str, options: NoticeOptions, warn: Callable[[str], None]) -> None:
        try:
            from paho.mqtt import client, enums
        except ImportError:
            raise OptionError("mqtt: this needs paho-mqtt: pip install 'motionseg[mqtt]'") from None
        parts, self._name, self._options = urlsplit(options.mqtt or ""), name, options
        self._base = f"{options.mqtt_topic}/{name}"
        self._state, self._stating = dict.fromkeys(_SENSORS, "OFF"), threading.Lock()
        # By its ID the broker ends a dead connection at once, so that its last will comes first.
        own = client.Client(enums.CallbackAPIVersion.VERSION2, f"motionseg{digest(self._base, 14)}")
        self._client = own
        if parts.username:
            own.username_pw_set(unquote(parts.username), unquote(parts.password or ""))
        if parts.scheme == "mqtts":
            own.tls_set()
        own.will_set(f"{self._base}/availability", "offline", qos=1, retain=True)
        own.max_queued_messages_set(10)
        own.reconnect_delay_set(1, 10)
        own.on_connect = self._greet
        own.on_connect_fail = lambda *_: self.report(trouble(sys.exception()))
        super().__init__("MQTT broker", warn)
        port = parts.port or (8883 if parts.scheme == "mqtts" else 1883)
        own.connect_async(parts.hostname or "", port, _KEEP_ALIVE)
        own.loop_start()

    def deliver(self, notice: Notice) -> None:
        deadline = time.monotonic() + GRACE
        while not self._client.is_connected():  # a run may end before the first attempt has
            if self._closing.is_set() and (self._is_failing or time.monotonic() > deadline):
                raise Undelivered("it cannot be reached")
            time.sleep(0.05)
        receipt = self._client.publish(f"{self._base}/notice", json.dumps(notice), qos=1)
        with contextlib.suppress(ValueError, RuntimeError):
            receipt.wait_for_publish(_PATIENCE)
            if receipt.is_published():
                return
        raise Undelivered("it does not answer")

    def show_state(self, sensor: str, *, is_on: bool) -> None:
        """Publish one of the `_SENSORS` if it has changed, without waiting."""
        with self._stating:
            if self._state[sensor] != (state := "ON" if is_on else "OFF"):
                self._state[sensor] = state
                self._client.publish(f"{self._base}/{sensor}", state, retain=True)

    def close(self) -> None:
        super().close()
        with contextlib.suppress(ValueError, RuntimeError):
            topic = f"{self._base}/availability"
            self._client.publish(topic, "offline", qos=1, retain=True).wait_for_publish(1)
        self._client.disconnect()  # which ends its thread

    def _greet(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        """A broker that was restarted may have lost what it retained."""
        self.report(reason.is_failure and f"it says: {reason}")
        if reason.is_failure:
            return
        with self._stating:
            states = self._state | {"availability": "online"}
            retained = self._discovery() | {f"{self._base}/{key}": states[key] for key in states}
            for topic, payload in retained.items():
                self._client.publish(topic, payload, retain=True)

    def _discovery(self) -> dict[str, str]:
        prefix, name = self._options.mqtt_discovery, self._name
        node = "".join(c if c.isascii() and c.isalnum() else "_" for c in self._options.mqtt_topic)
        device = f"{node}_{name}"
        return {
            f"{prefix}/binary_sensor/{device}/{sensor}/config": json.dumps(
                {
                    "name": title,
                    "device_class": kind,
                    "unique_id": f"{device}_{sensor}",
                    "state_topic": f"{self._base}/{sensor}",
                    "availability_topic": f"{self._base}/availability",
                    "device": {"identifiers": [device], "name": name, "model": "motionseg"},
                    "origin": {"name": "motionseg", "sw_version": __version__},
                }
            )
            for sensor, (title, kind) in _SENSORS.items()
            if prefix != "none"
        }

"""Whom a live run tells of what it sees. The errors quote no value, since any may hold a secret."""

import os
import re
import shlex
from typing import Any
from urllib.parse import urlsplit

from motionseg.options.base import OneOf, Options, option

KINDS = ("event-start", "event-end", "crossing", "camera-lost", "camera-back")
UNNAMED = "camera"
SECRET = ("notify_command", "webhook", "mqtt")  # the options that are never shown or stored


def camera_name(value: Any) -> str:
    """Parses a name that can stand in a path and in an MQTT topic."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name := str(value)):
        raise ValueError("it must be up to 40 letters, digits, - and _, and begin with no sign")
    return name


def topic(value: Any) -> str:
    """Parses the first levels of an MQTT topic."""
    if not isinstance(value, str) or not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", value):
        raise ValueError("it must be words that are joined by /")
    return value


def command_words(value: Any) -> tuple[str, ...]:
    """Parses a program with its arguments: a list, or text with quotes round those with spaces."""
    if isinstance(value, str):
        value = shlex.split(value.replace("\\", "\\\\") if os.name == "nt" else value)
    if not (value and isinstance(value, list | tuple) and all(isinstance(w, str) for w in value)):
        raise ValueError("it must name a program")
    return tuple(value)


class Address:
    """Parses a URL with one of these schemes."""

    metavar = "URL"

    def __init__(self, *schemes: str) -> None:
        self._schemes = schemes

    def __call__(self, value: Any) -> str:
        try:
            parts = urlsplit(value)
            if parts.scheme in self._schemes and parts.hostname and parts.port != 0:
                return re.fullmatch(r"[!-~]+", value)[0]  # type: ignore[index]
        except (ValueError, TypeError, AttributeError):
            pass
        raise ValueError(
            f"it must be a URL such as {self._schemes[0]}://USER:PASSWORD@HOST:PORT, "
            "with spaces, accents, and any / ? # in the login percent-encoded"
        )


class NoticeOptions(Options, title="notices"):
    name: str = option(UNNAMED, camera_name, "what notices and the page call the camera", "NAME")
    notify_command: tuple[str, ...] | None = option(
        None,
        command_words,
        "run this program for each notice, with no shell; an argument may hold {kind}, {clock}, "
        "{snapshot} or another field, and the environment has them as MOTIONSEG_KIND and so on",
        "'PROGRAM ARGUMENT...'",
    )
    webhook: str | None = option(None, Address("http", "https"), "post each notice here as JSON")
    mqtt: str | None = option(
        None, Address("mqtt", "mqtts"), "publish each notice, and the state, to this MQTT broker"
    )
    mqtt_topic: str = option("motionseg", topic, "the topics begin with this and the name", "TOPIC")
    mqtt_discovery: str = option(
        "homeassistant", topic, "Home Assistant's discovery prefix, or 'none'", "TOPIC"
    )
    notify: tuple[str, ...] = option((), OneOf(*KINDS), "send only this kind (default: all)")

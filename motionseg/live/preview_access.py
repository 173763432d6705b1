"""Who may use the preview: the checks on each request, and the headers on each answer."""

import hmac
import ipaddress
import os
import re
import socket

from aiohttp import web

from motionseg.live.preview_token import preview_token

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")


class AccessGuard:
    """Keeps other sites and users out of a server for `host` that is bound to `address`."""

    def __init__(self, host: str, address: str) -> None:
        self._local = ipaddress.ip_address(address).is_loopback
        self._names = {"localhost", host}
        self.token = preview_token()
        if not self._local:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}

    def check(self, request: web.Request, *, needs_token: bool) -> None:
        """Raise 403 if the request's Host, Origin or token is wrong."""
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host):
            raise web.HTTPForbidden(text="The Host header does not name this server.")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise web.HTTPForbidden(text="Requests from other sites are refused.")
        given = request.query.get("token", "").encode(errors="replace")
        if needs_token and not hmac.compare_digest(given, os.fsencode(self.token)):
            raise web.HTTPForbidden(text="Open the address that motionseg printed, with its token.")

    def _is_ours(self, host: str) -> bool:
        """Guards against DNS rebinding, which needs a name: IP addresses are safe."""
        match = _HOST_HEADER.fullmatch(host)
        if not match:
            return False
        name = match[1] or match[2]
        try:
            return ipaddress.ip_address(name).is_loopback or not self._local
        except ValueError:
            return name in self._names

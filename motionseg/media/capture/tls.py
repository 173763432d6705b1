"""TLS that Python checks, for the cases in which FFmpeg cannot."""

import contextlib
import hashlib
import select
import socket
import socketserver
import ssl
import threading
from collections.abc import Iterator

from motionseg.errors import InputError
from motionseg.options.live import SourceOptions

Address = tuple[str, int]


def authorities(options: SourceOptions) -> ssl.SSLContext:
    """A context that trusts the certificates in `ca_file`, or else the system's."""
    try:
        return ssl.create_default_context(cafile=options.ca_file)
    except OSError as error:
        cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"ca_file: {options.ca_file}: {cause}") from None


def secure_link(address: Address, options: SourceOptions) -> ssl.SSLSocket:
    """Connect, or raise InputError with the way to trust the certificate that was shown."""
    cause = "it is not the one with the given fingerprint"
    if options.checks_certificate and not options.fingerprint:
        try:
            return _handshake(address, authorities(options), options.timeout)
        except ssl.SSLCertVerificationError as error:
            cause = error.verify_message.rstrip(".")
    unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
    link = _handshake(address, unchecked, options.timeout)
    shown = hashlib.sha256(link.getpeercert(binary_form=True) or b"").hexdigest()
    if shown == options.fingerprint or not options.checks_certificate:
        return link
    link.close()
    raise InputError(
        f"its certificate is not trusted ({cause}); "
        f"if it is your camera's own, trust it with --fingerprint {shown}"
    )


def _handshake(address: Address, context: ssl.SSLContext, timeout: float) -> ssl.SSLSocket:
    with socket.create_connection(address, timeout) as plain:
        return context.wrap_socket(plain, server_hostname=address[0])


@contextlib.contextmanager
def tunnel(address: Address, options: SourceOptions) -> Iterator[int]:
    """Gives a port on loopback, each connection to which goes on over a `secure_link`."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with contextlib.suppress(OSError, InputError), secure_link(address, options) as camera:
                _relay(self.request, camera)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def _relay(near: socket.socket, far: ssl.SSLSocket) -> None:
    far.setblocking(False)  # it also becomes readable for TLS's own messages
    while True:
        for sender in select.select([near, far], [], [])[0]:
            with contextlib.suppress(ssl.SSLWantReadError):
                if not (block := sender.recv(2**16)):
                    return
                (far if sender is near else near).sendall(block)

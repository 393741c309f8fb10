"""Answering browsers: GET and HEAD alone, and nothing that a page could use to reach elsewhere."""

import gzip
import hashlib
import ipaddress
import socket
import sys
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tracker.errors import InputError

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self';"
        " form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
    "Allow": "GET, HEAD",
    "Kods-Page": "1",  # by which the script tells an answer from a proxy's own page
}


class Response(NamedTuple):
    text: str
    media_type: str = "text/html"
    status: HTTPStatus = HTTPStatus.OK

    @classmethod
    def refusal(cls, status: HTTPStatus, why: str) -> "Response":
        return cls(f"{why}\n", "text/plain", status)


Answer = Callable[[str, Mapping[str, str]], Response]
"""From a path and its query."""


class Server(ThreadingHTTPServer):
    """Bound once it is made. Raises InputError."""

    request_queue_size = 64

    def __init__(self, host: str, port: int, answer: Answer) -> None:
        self.answer = answer
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__(("" if host == "*" else host, port), _Handler)
        except OSError as error:
            raise InputError(f"--listen: cannot bind port {port} of {host}: {error.strerror}") from None
        self.is_private = is_loopback(str(self.server_address[0]))

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's own would look the host's name up

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # browsers leave at any moment
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version, timeout = "HTTP/1.1", 30
    disable_nagle_algorithm = True

    def parse_request(self) -> bool:
        if not super().parse_request():
            return False
        if self.command not in ("GET", "HEAD"):
            self.close_connection = True
            self._send(Response.refusal(HTTPStatus.METHOD_NOT_ALLOWED, "This page only shows; it changes nothing."))
        return self.command in ("GET", "HEAD")

    def do_GET(self) -> None:
        # Another site can point its own name at 127.0.0.1 (DNS rebinding), but the browser then sends that name.
        if self.server.is_private and not names_loopback(self.headers.get("Host", "")):
            self._send(Response.refusal(HTTPStatus.MISDIRECTED_REQUEST, "Open this page as localhost or 127.0.0.1."))
        else:
            path, _, query = self.path.partition("?")
            self._send(self.server.answer(path, dict(parse_qsl(query))))

    def do_HEAD(self) -> None:
        self.do_GET()

    def _send(self, response: Response) -> None:
        body, status = response.text.encode(), response.status
        headers = _HEADERS | {"ETag": f'W/"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'}
        if status is HTTPStatus.OK and self.headers.get("If-None-Match") == headers["ETag"]:
            body, status = b"", HTTPStatus.NOT_MODIFIED
        else:
            if "gzip" in self.headers.get("Accept-Encoding", ""):
                body, headers["Content-Encoding"] = gzip.compress(body, 3), "gzip"
            headers |= {"Content-Type": f"{response.media_type}; charset=utf-8", "Content-Length": str(len(body))}
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def version_string(self) -> str:
        return "kods"

    def log_message(self, format: str, *args: Any) -> None:
        """Each open page asks every other second."""


def names_loopback(host_header: str) -> bool:
    """On any port, since a tunnel may have another."""
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "") and "@" not in host_header
    except ValueError:
        return False


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"

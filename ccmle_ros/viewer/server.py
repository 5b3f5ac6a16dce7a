"""Serves the page, the events and the metrics: to GET alone, and only under its own names."""

import ipaddress
import json
import socket
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

from ccmle_ros.viewer.metrics import Metrics
from ccmle_ros.viewer.site import Site

FILES = {
    "/": "text/html",
    "/page.css": "text/css",
} | {f"/{path.name}": "text/javascript" for path in Path(__file__).parent.glob("*.js")}
POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"
MAX_CONNECTIONS = 32


class PageServer(ThreadingTCPServer):
    """Runs in threads of its own. If the port is taken, it uses a free one."""

    daemon_threads = allow_reuse_address = True
    block_on_close = False
    request_queue_size = 2 * MAX_CONNECTIONS

    def __init__(self, host: str, port: int, site: Site) -> None:
        self.site, self._host = site, host
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._connections: dict[Any, None] = {}
        try:
            super().__init__((host, port), _Handler)
        except OSError:
            try:
                super().__init__((host, 0), _Handler)
            except OSError as error:
                raise ValueError(f"view_host: cannot serve on {host!r}: {error.strerror}") from None
        self._bound = ipaddress.ip_address(str(self.server_address[0]))
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    @property
    def url(self) -> str:
        """Where to point a browser."""
        host = socket.gethostname() if self._bound.is_unspecified else self._host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    def answers_to(self, header: str) -> bool:
        """Return whether a Host header names this machine. Another site's name could be rebound."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        with suppress(ValueError):
            return ipaddress.ip_address(name).is_loopback or not self._bound.is_loopback
        own = socket.gethostname().lower()
        return name in ("localhost", self._host.lower(), own, f"{own}.local")

    def process_request(self, request: Any, client_address: Any) -> None:
        """Hang up on the oldest connection if there are too many, so idle ones shut out nobody."""
        self._connections[request] = None
        for oldest in list(self._connections)[:-MAX_CONNECTIONS]:
            with suppress(OSError):
                oldest.shutdown(socket.SHUT_RDWR)
        super().process_request(request, client_address)

    def close_request(self, request: Any) -> None:
        """Forget a connection."""
        self._connections.pop(request, None)
        super().close_request(request)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 10

    def handle(self) -> None:
        with suppress(OSError):  # the browser has gone
            super().handle()

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self.server.answers_to(self.headers.get("Host", "")):
            self.send_error(403, "Open this page by its address, or by this machine's name")
        elif path in ("/state", "/events"):
            given = {key: one[0] for key, one in parse_qs(query, keep_blank_values=True).items()}
            self._send("application/json", json.dumps(self._data(path, given)).encode())
        elif path == "/metrics":
            self._send_metrics()
        elif path in FILES:
            self._send(FILES[path], Path(__file__).with_name(path[1:] or "page.html").read_bytes())
        else:
            self.send_error(404)

    def log_message(self, *_: Any) -> None:
        """The console is the nodes'."""

    def _data(self, path: str, given: dict[str, str]) -> Any:
        site = self.server.site
        with site.lock:
            if path == "/state":
                return site.snapshot(given.get("robot"), given.get("search", ""))
            return [event.plain() for event in site.listed(given.get("robot"))]

    def _send_metrics(self) -> None:
        try:
            with self.server.site.lock:
                text = Metrics(self.server.site).text()
        except ImportError as error:
            self.send_error(501, explain=str(error))
        else:
            self._send("text/plain; version=0.0.4", text)

    def _send(self, kind: str, body: bytes) -> None:
        self.send_response(200)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

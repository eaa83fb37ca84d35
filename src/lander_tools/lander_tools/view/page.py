"""Serves Rerun's web viewer on loopback, in such a way that it sends nothing anywhere else.

Rerun's own page loads fonts from the internet and reports its use. So the browser gets that page
through a small server of ours, which removes the links and forbids every other host.
"""

import re
import socket
import threading
from contextlib import closing, suppress
from http import HTTPStatus
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode, urlsplit

import rerun as rr

from lander_tools.view.streams import new_stream

LOOPBACK = "127.0.0.1"
_OUTSIDE_LINK = re.compile(rb'<link[^>]*href="https?://[^>]*>')


class Page:
    """Shows at `url` whatever is sent to `stream`."""

    def __init__(self) -> None:
        self.stream = new_stream()
        relay = self.stream.serve_relay(bind_ip=LOOPBACK, grpc_port=0)
        with socket.create_server((LOOPBACK, 0)) as probe:
            viewer_port = probe.getsockname()[1]
        rr.serve_web_viewer(bind_ip=LOOPBACK, web_port=viewer_port, open_browser=False)
        server = ThreadingHTTPServer((LOOPBACK, 0), _handler(viewer_port, relay))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.url = f"http://{LOOPBACK}:{server.server_port}/"


def _handler(viewer_port: int, relay: str) -> type[BaseHTTPRequestHandler]:
    options = {"url": relay, "analytics": "off", "hide_welcome_screen": "", "persist": "0"}
    policy = (
        f"default-src 'self' http://{urlsplit(relay).netloc} data: blob: "
        "'unsafe-inline' 'unsafe-eval'"
    )

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path == "/":
                self._answer(HTTPStatus.FOUND, {"Location": f"/?{urlencode(options)}"}, b"")
                return
            with closing(HTTPConnection(LOOPBACK, viewer_port)) as viewer:
                viewer.request("GET", self.path)
                reply = viewer.getresponse()
                kind, body = reply.getheader("Content-Type", ""), reply.read()
            if kind.startswith("text/html"):
                body = _OUTSIDE_LINK.sub(b"", body)
            headers = {"Content-Type": kind, "Content-Security-Policy": policy}
            self._answer(reply.status, headers, body)

        def _answer(self, status: int, headers: dict[str, str], body: bytes) -> None:
            with suppress(ConnectionError):
                self.send_response(status)
                for name, value in (headers | {"Content-Length": str(len(body))}).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    return Handler

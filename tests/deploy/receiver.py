"""An HTTP server on loopback that keeps what is posted to it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from time import monotonic
from typing import NamedTuple


class Post(NamedTuple):
    path: str
    headers: dict
    body: dict | bytes
    at: float


class Receiver:
    """Use it in a `with`. `answer` gets each `Post`, and gives a status and headers."""

    def __init__(self, answer=lambda post: (200, {})):
        self.answer, self.posts = answer, []
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                body = body if body.startswith(b"\x89PNG") else json.loads(body)
                receiver.posts.append(post := Post(self.path, dict(self.headers), body, monotonic()))
                status, headers = receiver.answer(post)
                self.send_response(status)
                for name, value in {"Content-Length": "0", **headers}.items():
                    self.send_header(name, value)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *arguments: None  # The sender may have given up.
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()

"""The connection to `hcp run --scope-per-test`, and the proxy as a test sees it."""

import base64
import json
import socket
import threading
from collections import namedtuple

Exchange = namedtuple("Exchange", "method url headers body status outcome")


class ProxyError(Exception):
    pass


class Control:
    def __init__(self, address):
        port, token = address.split(":")
        self._lines = socket.create_connection(("127.0.0.1", int(port)), None).makefile("rwb")
        self._lines.write(token.encode() + b"\n")
        self._lock = threading.Lock()
        self._unanswered = 0

    def __call__(self, command, *args):
        __tracebackhide__ = True
        with self._lock:
            self._lines.write(json.dumps([command, *args]).encode() + b"\n")
            self._lines.flush()
            # A call that a time-out or Ctrl-C cut short has left its reply behind.
            self._unanswered += 1
            while self._unanswered:
                line = self._lines.readline()
                self._unanswered -= 1
        if not line:
            raise ProxyError("hcp run has closed the connection.")
        reply = json.loads(line)
        if "error" in reply:
            raise ProxyError(reply["error"])
        return reply["result"]


class Proxy:
    """A `match` is a URL pattern such as "*/users/*", a dict of method, host and path, or a list of those."""

    def __init__(self, control, url, mode):
        self._control = control
        self.url = url
        self.mode = mode

    def respond(self, match, body=None, status=200, headers=None):
        """Answers this test's matching requests. A body that is neither str nor bytes is sent as JSON."""
        __tracebackhide__ = True
        answer = {"status": status, "headers": headers or {}}
        if isinstance(body, bytes):
            self._control("respond", match, answer, base64.b64encode(body).decode())
        else:
            self._control("respond", match, answer if body is None else {**answer, "body": body})

    def wait_for(self, match="*", timeout=5):
        """Gives this test's first matching exchange that it has not given yet, within `timeout` seconds."""
        __tracebackhide__ = True
        found = self._control("waitFor", match, timeout * 1000)
        return Exchange(**{**found, "body": base64.b64decode(found["body"])})

"""Serves httpbin over TLS on a free loopback port, and prints the port. Argument: a PEM key and chain."""
import logging
import sys

from httpbin import app
from werkzeug.serving import make_server

logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, app, threaded=True, ssl_context=(sys.argv[1], None))
print(server.server_port, flush=True)
server.serve_forever()

"""A proxy on loopback. Every tunnel leads to one local port, whichever host is asked for."""

import socket
import threading

from tests.support.relay import copy_stream
from tests.support.web_server import WebServer


class ForwardProxy(WebServer):
    def __init__(self):
        super().__init__()
        # With no port to lead to, it refuses each tunnel.
        self.leads_to = None

        class Tunnelling(self.RequestHandlerClass):
            do_CONNECT = _tunnel  # noqa: N815

        self.RequestHandlerClass = Tunnelling


def _tunnel(handler):
    proxy = handler.server
    proxy.requests.append((handler.command, handler.path, handler.headers, b""))
    handler.send_response(200 if proxy.leads_to else 403)
    handler.end_headers()
    if proxy.leads_to:
        site = socket.create_connection(("127.0.0.1", proxy.leads_to))
        threading.Thread(target=copy_stream, args=(site, handler.connection), daemon=True).start()
        copy_stream(handler.connection, site)

"""A TCP relay on loopback in front of the test database, to cut it off without stopping it."""

import socket
import threading
from contextlib import suppress

import sqlalchemy as sa


class DatabaseRelay:
    def __init__(self, database_url):
        url = sa.make_url(database_url)
        self._target = url.host, url.port or 5432
        self._listener = socket.create_server(("127.0.0.1", 0))
        relayed = url.set(host="127.0.0.1", port=self._listener.getsockname()[1])
        self.url = relayed.render_as_string(hide_password=False)
        self._open, self._connected = [], True

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._open.append(self._listener)
        self.cut()
        self._listener.close()

    def cut(self):
        self._connected = False
        while self._open:
            with suppress(OSError):
                self._open.pop().shutdown(socket.SHUT_RDWR)

    def mend(self):
        self._connected = True

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if not self._connected:
                    client.close()
                    continue
                database = socket.create_connection(self._target)
                self._open += client, database
                for ends in ((client, database), (database, client)):
                    threading.Thread(target=copy_stream, args=ends, daemon=True).start()


def copy_stream(source, target):
    with source, suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)

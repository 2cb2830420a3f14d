"""A client light enough to share two cores with the server that it measures."""

import asyncio
import json
import re
import time
from dataclasses import dataclass, field

CONNECTIONS = 16
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


@dataclass
class Result:
    # How long each exchange took, in seconds.
    times: list[float] = field(default_factory=list)
    errors: int = 0
    seconds: float = 0

    @property
    def sent(self):
        return len(self.times)

    @property
    def rate(self):
        return self.sent / self.seconds

    @property
    def p99(self):
        """In milliseconds."""
        return 1000 * sorted(self.times)[self.sent * 99 // 100]


def post(path, body, headers):
    """Writes out a request. A body that is not bytes is sent as JSON."""
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    usual = {"Host": "127.0.0.1", "Content-Type": "application/json"}
    fields = usual | headers | {"Content-Length": len(content)}
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    return f"POST {path} HTTP/1.1\r\n{head}\r\n".encode() + content


async def _client(port, exchanges, deadline, result):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    for requests in exchanges:
        began = time.perf_counter()
        for request in requests:
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            if length := _LENGTH.search(head):
                await reader.readexactly(int(length[1]))
            if not head.startswith(b"HTTP/1.1 20"):
                result.errors += 1
        ended = time.perf_counter()
        result.times.append(ended - began)
        if ended > deadline:
            break
    writer.close()


def run_exchanges(port, exchanges, seconds, connections):
    """Plays each exchange once, until they or the time run out.

    An exchange is a list of requests that one client sends in order.
    """
    result, remaining, began = Result(), iter(exchanges), time.perf_counter()

    async def together():
        clients = [_client(port, remaining, began + seconds, result) for _ in range(connections)]
        await asyncio.gather(*clients)

    asyncio.run(together())
    result.seconds = time.perf_counter() - began
    return result


def run(port, requests, seconds, connections=CONNECTIONS):
    """Sends each request once, until they or the time run out."""
    return run_exchanges(port, ([request] for request in requests), seconds, connections)

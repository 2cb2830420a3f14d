"""A client light enough to share two cores with the server that it measures."""

import asyncio
import json
import re
import time
from statistics import quantiles

CONNECTIONS = 16
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


def post(path, body, headers):
    content = json.dumps(body).encode()
    fields = headers | {
        "Host": "127.0.0.1",
        "Content-Type": "application/json",
        "Content-Length": len(content),
    }
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    return f"POST {path} HTTP/1.1\r\n{head}\r\n".encode() + content


async def exchange(connection, request):
    """Returns whether the reply is a success."""
    reader, writer = connection
    writer.write(request)
    head = await reader.readuntil(b"\r\n\r\n")
    await reader.readexactly(int(_LENGTH.search(head)[1]))
    return head[9:11] == b"20"


async def _send(port, requests, deadline, results):
    connection = await asyncio.open_connection("127.0.0.1", port)
    for request in requests:
        began = time.perf_counter()
        succeeded = await exchange(connection, request)
        results.append((time.perf_counter() - began, succeeded))
        if began > deadline:
            break
    connection[1].close()


def summary(results, seconds):
    return {
        "sent": len(results),
        "rate": len(results) / seconds,
        "p99": 1000 * quantiles([took for took, _ in results], n=100)[98],
        "errors": sum(not succeeded for _, succeeded in results),
    }


def run(port, requests, seconds):
    """Sends each request once, until they or the time run out."""
    results, remaining, began = [], iter(requests), time.perf_counter()

    async def together():
        await asyncio.gather(
            *(_send(port, remaining, began + seconds, results) for _ in range(CONNECTIONS))
        )

    asyncio.run(together())
    return summary(results, time.perf_counter() - began)

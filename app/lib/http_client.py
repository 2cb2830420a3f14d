"""The one door for requests to addresses that people type into the dashboard."""

import http.client
import ipaddress
import socket
import ssl
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from email.utils import mktime_tz, parsedate_tz
from functools import cache
from urllib.parse import quote, urlsplit

from app.config import settings
from app.errors import Invalid, Unavailable
from app.lib import outbound_proxies
from app.lib.limits import MEGABYTE
from app.lib.outbound_proxies import Proxy

DEFAULT_PORTS = {"http": 80, "https": 443}
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_IPV6_INTERNET = ipaddress.ip_network("2000::/3")


class RequestFailed(Unavailable):
    """No complete reply came. A reply with an error status is not this."""


class ReplyTooLarge(RequestFailed):
    """Asking again would not help."""


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    # The seconds that its Retry-After header asks for.
    retry_after: float | None = None


@dataclass(frozen=True)
class Target:
    secure: bool
    host: str
    port: int
    path: str

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse(url: str) -> Target:
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        sound = parts.scheme in DEFAULT_PORTS and parts.username is None
    except ValueError:
        sound = False
    if not (sound and host and url.isprintable() and " " not in url):
        raise Invalid("The address must look like https://example.com/path, with no login in it")
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    port = port or DEFAULT_PORTS[parts.scheme]
    return Target(parts.scheme == "https", host, port, quote(path, safe="%/?:@!$&'()*+,;=[]"))


def is_public(address: str) -> bool:
    ip = ipaddress.ip_address(address)
    if isinstance(ip, ipaddress.IPv6Address):
        # These forms lead to the IPv4 address inside them.
        translated = ipaddress.IPv4Address(ip.packed[-4:]) if ip in _NAT64 else None
        if inner := ip.ipv4_mapped or ip.sixtofour or translated:
            return is_public(str(inner))
        return ip.is_global and ip in _IPV6_INTERNET
    return ip.is_global and not ip.is_multicast


def refusal_ahead(url: str) -> str | None:
    """What a request would be refused with, as far as that can be told with no look-up."""
    host = parse(url).host
    with suppress(ValueError):
        return _refusal(host, ["127.0.0.1" if host == "localhost" else host])
    return None


def _refusal(host: str, addresses: list[str]) -> str | None:
    if settings().allow_private_addresses or all(map(is_public, addresses)):
        return None
    return (
        f"{host} is a private address. The operator can allow those with "
        "GOLDLOOP_ALLOW_PRIVATE_ADDRESSES=true"
    )


def request(
    method: str,
    url: str,
    *,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
    seconds: float = 5,
    max_bytes: int = MEGABYTE,
) -> Reply:
    """`seconds` is for the whole exchange. A redirect is returned, never followed."""
    target = parse(url)
    proxy = _proxy_for(url, target)
    deadline, through = time.monotonic() + seconds, " through the proxy" if proxy else ""
    sent = {"User-Agent": "Goldloop", "Connection": "close", **(headers or {})}
    try:
        with _connect(target, proxy, deadline) as plain, _cut_off(plain, deadline):
            if proxy and target.secure:
                _open_tunnel(plain, target, proxy)
            elif proxy:
                authority = target.authority.removesuffix(":80")
                target = replace(target, path=f"http://{authority}{target.path}")
                sent |= proxy.headers
            reply = _exchange(plain, target, method, body, sent, max_bytes)
    except TimeoutError:
        message = f"{target.host} did not answer{through} within {seconds:g} seconds"
        raise RequestFailed(message) from None
    except OSError as error:
        cause = error.strerror or error
        raise RequestFailed(f"Could not reach {target.host}{through}: {cause}") from None
    except (http.client.HTTPException, ValueError):
        raise RequestFailed(f"{target.host} sent a broken reply") from None
    if len(reply.body) > max_bytes:
        raise ReplyTooLarge(f"{target.host} sent more than the limit of {max_bytes} bytes")
    return reply


def _checked_addresses(target: Target) -> list[str]:
    found = socket.getaddrinfo(target.host, target.port, type=socket.SOCK_STREAM)
    addresses = [str(entry[4][0]) for entry in found]
    if refusal := _refusal(target.host, addresses):
        raise RequestFailed(refusal)
    return addresses


def _proxy_for(url: str, target: Target) -> Proxy | None:
    try:
        proxy = outbound_proxies.for_url(url)
    except Invalid as error:
        raise RequestFailed(str(error)) from None
    if proxy and not settings().allow_private_addresses:
        # Where only the proxy can look names up, its own rules have to decide.
        with suppress(socket.gaierror):
            _checked_addresses(target)
    return proxy


def _open_tunnel(plain: socket.socket, target: Target, proxy: Proxy) -> None:
    headers = {"Host": target.authority, **proxy.headers}
    lines = [f"CONNECT {target.authority} HTTP/1.1", *map(": ".join, headers.items()), "", ""]
    plain.sendall("\r\n".join(lines).encode())
    with http.client.HTTPResponse(plain, method="CONNECT") as response:
        response.begin()
    if response.status != 200:
        raise RequestFailed(f"The proxy answered with status {response.status} for {target.host}")


def _connect(target: Target, proxy: Proxy | None, deadline: float) -> socket.socket:
    """Connects to the very addresses that were checked, so a second DNS answer cannot differ."""
    if proxy:
        return socket.create_connection((proxy.host, proxy.port), deadline - time.monotonic())
    addresses = _checked_addresses(target)
    failure: OSError = TimeoutError()
    for tried, address in enumerate(addresses):
        # A dead address must leave time for the others.
        share = (deadline - time.monotonic()) / min(2, len(addresses) - tried)
        try:
            return socket.create_connection((address, target.port), max(share, 0.001))
        except OSError as error:
            failure = error
    raise failure


@contextmanager
def _cut_off(plain: socket.socket, deadline: float) -> Iterator[None]:
    """A socket's own timeout is per read, which a server that drips bytes never meets."""
    plain.settimeout(None)
    expired = threading.Event()
    # TLS takes the original over.
    with plain.dup() as handle:

        def hang_up() -> None:
            expired.set()
            with suppress(OSError):
                handle.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(deadline - time.monotonic(), hang_up)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            if expired.is_set():
                raise TimeoutError


@cache
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()


def _exchange(
    plain: socket.socket,
    target: Target,
    method: str,
    body: bytes | None,
    headers: dict[str, str],
    max_bytes: int,
) -> Reply:
    with closing(http.client.HTTPConnection(target.host, target.port)) as connection:
        connection.sock = plain
        if target.secure:
            connection.sock = _tls().wrap_socket(plain, server_hostname=target.host)
            connection.default_port = DEFAULT_PORTS["https"]
        connection.request(method, target.path, body, headers)
        with connection.getresponse() as response:
            content = response.read(max_bytes + 1)
            if response.length and len(content) <= max_bytes:
                raise http.client.IncompleteRead(content)
            return Reply(response.status, content, _seconds(response.getheader("Retry-After", "")))


def _seconds(retry_after: str) -> float | None:
    """The header holds a number of seconds, or a date."""
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdecimal():
            return float(retry_after)
        if date := parsedate_tz(retry_after):
            return max(0, mktime_tz(date) - time.time())
    return None

"""The sites whose anonymous visitors may vote."""

from urllib.parse import urlsplit

from app.errors import Invalid
from app.lib.http_client import DEFAULT_PORTS
from app.models.projects import Project


def normal(address: str) -> str:
    """An address as a browser writes it in the Origin header."""
    try:
        parts = urlsplit(address.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        host = ""
    if not host or "*" in host or " " in host or parts.scheme not in DEFAULT_PORTS:
        raise Invalid(f"{address.strip()!r} is not an origin such as https://shop.example.com")
    suffix = "" if port in (None, DEFAULT_PORTS[parts.scheme]) else f":{port}"
    return f"{parts.scheme}://{f'[{host}]' if ':' in host else host}{suffix}"


def listed_in(typed: str) -> list[str]:
    return list(dict.fromkeys(map(normal, typed.replace(",", " ").split())))


def allows(project: Project, origin: str | None) -> bool:
    return origin in project.allowed_origins

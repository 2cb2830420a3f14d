"""The three routes of Open WebUI that a sync calls. Errors never quote a reply or the key."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import quote

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from app.lib import http_client
from app.lib.http_client import Reply, RequestFailed
from app.lib.limits import MAX_ID, MEGABYTE

_SECONDS = 60
# Room for about 400,000 ids, and for a chat with images in it.
MAX_BYTES = 64 * MEGABYTE
_NOT_OPEN_WEBUI = (
    "The reply is not Open WebUI's. Give the address of its start page, and check that it is "
    "version 0.6.42 or later"
)
_REFUSALS = {
    401: "Open WebUI refused the key. It must be the API key of an admin there",
    403: "Open WebUI does not let this key read ratings. Turn API keys on there, and if their "
    "endpoints are restricted, allow /api/v1/evaluations",
    404: _NOT_OPEN_WEBUI,
}


class Change(NamedTuple):
    """Sorts in the order in which ratings are read."""

    updated_at: int
    id: str


class _Listed(BaseModel):
    id: str = Field(max_length=MAX_ID, pattern=r"^[\w-]+$")
    updated_at: int = Field(ge=0, lt=2**63)


_LIST = TypeAdapter(list[_Listed])


@dataclass
class Client:
    url: str
    key: str = field(repr=False)
    _emails: dict[str, str | None] = field(default_factory=dict, repr=False)

    def changes(self) -> list[Change]:
        """The paged list would lose ratings that move between its pages, so this one is used."""
        try:
            listed = _LIST.validate_json(_body(self._get("evaluations/feedbacks/all/ids")))
        except ValidationError:
            raise RequestFailed(_NOT_OPEN_WEBUI) from None
        return sorted(Change(each.updated_at, each.id) for each in listed)

    def rating(self, rating_id: str) -> dict[str, Any] | None:
        """Returns it as Open WebUI's export has it, or None if it has been deleted."""
        reply = self._get(f"evaluations/feedback/{rating_id}")
        if reply.status == 404:
            return None
        if (rating := _object(_body(reply))) is None:
            raise RequestFailed(_NOT_OPEN_WEBUI)
        return rating | {"user": {"email": self._email(str(rating.get("user_id")))}}

    def _email(self, user_id: str) -> str | None:
        """A vote is brought in without one if the user has gone, or the key may not read users."""
        if user_id not in self._emails:
            reply = self._get(f"users/{quote(user_id, safe='', errors='replace')}")
            email = (_object(reply.body) or {}).get("email") if reply.status == 200 else None
            self._emails[user_id] = email if isinstance(email, str) else None
        return self._emails[user_id]

    def _get(self, path: str) -> Reply:
        headers = {"Authorization": f"Bearer {self.key}", "Accept": "application/json"}
        address = f"{self.url}/api/v1/{path}"
        return http_client.request(
            "GET", address, headers=headers, seconds=_SECONDS, max_bytes=MAX_BYTES
        )


def _body(reply: Reply) -> bytes:
    if 300 <= reply.status < 400:
        raise RequestFailed(
            "The address redirects. Give the one that it leads to, such as https://"
        )
    if reply.status != 200:
        raise RequestFailed(_REFUSALS.get(reply.status, f"Open WebUI answered HTTP {reply.status}"))
    return reply.body


def _object(body: bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(body)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None

"""One attempt at a delivery, signed the Standard Webhooks way."""

import base64
import hmac
import json
import secrets
import time
from dataclasses import dataclass
from typing import Any

from app.lib import http_client
from app.models.webhooks import Format, Webhook
from app.services.webhooks import slack

TIMEOUT_SECONDS = 15
_SECRET_PREFIX = "whsec_"
_BUSY_STATUSES = (429, 503)
_LONGEST_PAUSE_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Attempt:
    result: str
    status: int | None = None
    # The seconds for which a busy receiver asked to be left alone.
    retry_after: float = 0

    @property
    def delivered(self) -> bool:
        return self.status is not None and 200 <= self.status < 300


def new_secret() -> str:
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signature(secret: str, event_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(_SECRET_PREFIX))
    digest = hmac.digest(key, f"{event_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def send(webhook: Webhook, event_id: str, payload: dict[str, Any]) -> Attempt:
    content = slack.message(payload) if webhook.format is Format.SLACK else payload
    body = json.dumps(content, ensure_ascii=False, separators=(",", ":")).encode()
    now = int(time.time())
    headers = {
        "Content-Type": "application/json",
        "webhook-id": event_id,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(webhook.secret, event_id, now, body),
    }
    try:
        reply = http_client.request(
            "POST", webhook.url, body=body, headers=headers, seconds=TIMEOUT_SECONDS
        )
    except http_client.RequestFailed as failure:
        return Attempt(str(failure))
    asked = reply.retry_after if reply.status in _BUSY_STATUSES else None
    return Attempt(f"HTTP {reply.status}", reply.status, min(asked or 0, _LONGEST_PAUSE_SECONDS))

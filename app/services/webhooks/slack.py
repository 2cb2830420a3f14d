"""An event as a Slack message. Users' text goes into plain-text blocks only."""

import html
from typing import Any

from app.lib import text
from app.models.webhooks import Event

# Escaping can make it five times as long, and a block holds 3,000 characters.
_EXCERPT = 500
_HEADLINES = {
    Event.FEEDBACK_CREATED: "New {feedback_type} feedback",
    Event.FEEDBACK_UPDATED: "A user changed their {feedback_type} feedback",
    Event.FEEDBACK_STATUS_CHANGED: "Feedback is now {status}",
    Event.FEEDBACK_DELETED: "Feedback was deleted",
    Event.GOLDEN_CREATED: "New golden example",
    Event.GOLDEN_UPDATED: "A golden example changed",
    Event.GOLDEN_DELETED: "A golden example was deleted",
    Event.TEST: "A test from Goldloop",
}


def message(payload: dict[str, Any]) -> dict[str, Any]:
    data = payload["data"]
    what = _HEADLINES[payload["type"]].format_map(data).replace("_", "-")
    headline = f"{what} in {payload['project']}"
    link = f" · <{_escaped(data['url'])}|Open>" if data.get("url") else ""
    quoted = [
        f"{name.capitalize()}: {_escaped(text.shorten(data[name], _EXCERPT))}"
        for name in ("reason", "question", "answer", "flag")
        if data.get(name)
    ]
    texts = [
        {"type": "mrkdwn", "text": f"*{headline}*{link}", "verbatim": True},
        *({"type": "plain_text", "text": line, "emoji": False} for line in quoted),
    ]
    return {
        "text": headline,
        "blocks": [{"type": "section", "text": part} for part in texts],
        "unfurl_links": False,
        "unfurl_media": False,
    }


def _escaped(words: str) -> str:
    return html.escape(words, quote=False)

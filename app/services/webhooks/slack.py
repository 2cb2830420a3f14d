"""An event as a Slack message. Users' text goes into plain-text blocks only."""

import html
from collections.abc import Iterator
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
    Event.REVIEW_ASSIGNED: "A colleague asks for a review",
    Event.CHECK_REGRESSED: "A check found regressions ({regressions})",
    Event.INSIGHTS_DIGEST: "The week of {start_date} to {end_date}",
    Event.TOPIC_ALERT: "A topic’s dislikes have jumped",
    Event.TEST: "A test from Goldloop",
}
_FIGURES = {
    "answers": "Answers",
    "satisfaction": "Satisfaction",
    "negative": "Dislikes",
    "backlog": "Votes to review",
}


def message(payload: dict[str, Any]) -> dict[str, Any]:
    data = payload["data"]
    what = _HEADLINES[payload["type"]].format_map(data).replace("_", "-")
    if data.get("marked") and payload["type"] == Event.FEEDBACK_CREATED:
        what = "A reviewer sent an answer to the inbox"
    headline = f"{what} in {payload['project']}"
    texts = [_markup(f"*{headline}*{_link(data)}"), *_details(payload["type"], data)]
    return {
        "text": headline,
        "blocks": [{"type": "section", "text": part} for part in texts],
        "unfurl_links": False,
        "unfurl_media": False,
    }


def _details(event: str, data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if event in (Event.INSIGHTS_DIGEST, Event.TOPIC_ALERT) and data["agent_id"]:
        yield _plain("Agent", data["agent_id"])
    if event == Event.INSIGHTS_DIGEST:
        yield from _digest(data)
    elif event == Event.TOPIC_ALERT:
        yield _plain("Topic", data["title"])
        usual = f"{data['usual']:.1f} on a usual day"
        yield _markup(f"*{data['negative']:,}* dislikes in 24 hours, against {usual}")
    elif event == Event.REVIEW_ASSIGNED:
        yield _plain("For", f"{data['assignee'] or 'any colleague'}, from {data['assigned_by']}")
    for name in ("note", "reason", "question", "answer", "draft", "flag"):
        if data.get(name):
            yield _plain(name.capitalize(), data[name])


def _digest(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    def shown(figures: dict[str, Any], name: str) -> str:
        value = figures[name]
        return (
            "no votes" if value is None else format(value, ".0%" if name == "satisfaction" else ",")
        )

    yield _markup(
        "\n".join(
            f"{label}: *{shown(data, name)}* (the week before: {shown(data['previous'], name)})"
            for name, label in _FIGURES.items()
        )
    )
    for place, topic in enumerate(data["topics"], 1):
        trend = "" if topic["trend"] == "steady" else f", {topic['trend']}"
        yield _plain(f"Topic {place}", topic["title"])
        counts = text.plural(topic["negative"], "dislike"), text.plural(topic["answers"], "answer")
        yield _markup(f"{', '.join(counts)}{trend}{_link(topic)}")


def _link(data: dict[str, Any]) -> str:
    return f" · <{_escaped(data['url'])}|Open>" if data.get("url") else ""


def _markup(words: str) -> dict[str, Any]:
    return {"type": "mrkdwn", "text": words, "verbatim": True}


def _plain(label: str, words: str) -> dict[str, Any]:
    line = f"{label}: {_escaped(text.shorten(words, _EXCERPT))}"
    return {"type": "plain_text", "text": line, "emoji": False}


def _escaped(words: str) -> str:
    return html.escape(words, quote=False)

"""What an event says. Phrasings, notes and history stay behind: the API has them."""

from typing import Any
from urllib.parse import quote

from app.config import settings
from app.lib import text
from app.models.base import utc_now
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.models.webhooks import Event

MAX_TEXT = 4096


def envelope(project: Project, event: Event, data: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": event.value,
        "timestamp": utc_now().isoformat(),
        "project": project.path,
        "data": data,
    }


def data_of(project: Project, row: Feedback | GoldenExample) -> dict[str, Any]:
    return _vote(project, row) if isinstance(row, Feedback) else _example(project, row)


def _vote(project: Project, vote: Feedback) -> dict[str, Any]:
    message, example = vote.message, vote.golden_example
    question, answer = (message.question, message.answer) if message else (None, None)
    return {
        "id": vote.public_id,
        "feedback_type": vote.feedback_type.value,
        "status": vote.status.value,
        "message_id": message.external_id if message else None,
        "conversation_id": vote.conversation.external_id if vote.conversation else None,
        "user_id": vote.voter.external_id if vote.voter else None,
        "anonymous": vote.anonymous,
        "agent_id": vote.agent_id,
        "model": vote.model,
        "trace_id": message.trace_id if message else None,
        "golden_example_id": example.public_id if example else None,
        "created_at": vote.created_at.isoformat(),
        "url": _link(project, "inbox?status=all&item=", vote.public_id),
    } | _texts(question=question, answer=text.usable_answer(answer), reason=vote.reason)


def _example(project: Project, example: GoldenExample) -> dict[str, Any]:
    return {
        "id": example.public_id,
        "approval": example.approval.value,
        "state": example.state.value,
        "version": example.version,
        "time_sensitive": example.time_sensitive,
        "agent_id": example.agent_id,
        "flag": example.flag,
        "url": _link(project, "library/", example.public_id),
    } | _texts(question=example.question, answer=example.answer)


def _texts(**texts: str | None) -> dict[str, Any]:
    cut = {name: whole and text.shorten(whole, MAX_TEXT) for name, whole in texts.items()}
    return cut | {"truncated": cut != texts}


def _link(project: Project, page: str, public_id: str) -> str | None:
    base = settings().public_url
    return f"{base}/p/{project.path}/{page}{quote(public_id, safe='')}" if base else None

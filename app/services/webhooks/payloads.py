"""What an event says. Phrasings, notes and history stay behind: the API has them."""

from collections.abc import Callable, Collection, Iterator
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa

from app.config import settings
from app.database import bulk
from app.lib import text
from app.models.base import utc_now
from app.models.chats import Conversation, EndUser, Message
from app.models.feedback import IS_MARK, Feedback
from app.models.golden import SUPERSEDED_BY, GoldenExample
from app.models.projects import Project
from app.models.webhooks import Event
from app.services.webhooks.change_log import HandOver

MAX_TEXT = 4096

_VOTES = (
    sa.select(
        *(Feedback.id, Feedback.public_id, Feedback.message_id, Feedback.voter_id),
        *(Feedback.feedback_type, Feedback.status, Feedback.reason, Feedback.anonymous),
        *(Feedback.agent_id, Feedback.model, Feedback.created_at),
        IS_MARK.label("marked"),
        Conversation.external_id.label("conversation"),
        EndUser.external_id.label("voter"),
        GoldenExample.public_id.label("example"),
    )
    .outerjoin(Feedback.conversation)
    .outerjoin(Feedback.voter)
    .outerjoin(Feedback.golden_example)
    .where(bulk.any_of(Feedback.id, "ids"))
    .order_by(Feedback.id)
)
_ANSWERS = sa.select(
    Message.id, Message.external_id, Message.trace_id, Message.question, Message.answer
).where(bulk.any_of(Message.id, "ids"))
_EXAMPLE_FIELDS = (
    *("approval", "state", "version", "time_sensitive"),
    *("needs_context", "agent_id", "flag"),
)
_EXAMPLES = (
    sa.select(GoldenExample.id, GoldenExample.public_id, GoldenExample.message_id)
    .add_columns(GoldenExample.question, GoldenExample.answer, SUPERSEDED_BY)
    .add_columns(*(getattr(GoldenExample, name) for name in _EXAMPLE_FIELDS))
    .where(bulk.any_of(GoldenExample.id, "ids"))
    .order_by(GoldenExample.id)
)


def envelope(project: Project, event: Event, data: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": event.value,
        "timestamp": utc_now().isoformat(),
        "project": project.path,
        "data": data,
    }


def of_votes(project: Project, ids: Collection[int]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each vote that still exists, as a row and as an event's data."""
    if not ids:
        return
    votes, link = bulk.fetch(_VOTES, ids=list(ids)), links(project, "inbox?status=all&item=")
    # Apart from the votes, of which thousands may be on one answer.
    message_ids = list({vote.message_id for vote in votes if vote.message_id})
    answers = {row.id: _answer(*row[1:]) for row in bulk.fetch(_ANSWERS, ids=message_ids)}
    no_answer = _answer(None, None, None, None)
    for vote in votes:
        answer, reason = answers.get(vote.message_id, no_answer), _texts(reason=vote.reason)
        data = {
            "id": vote.public_id,
            "feedback_type": vote.feedback_type,
            "status": vote.status,
            "conversation_id": vote.conversation,
            "user_id": vote.voter,
            "anonymous": vote.anonymous,
            "marked": vote.marked,
            "agent_id": vote.agent_id,
            "model": vote.model,
            "golden_example_id": vote.example,
            "created_at": vote.created_at.isoformat(),
            "url": link(vote.public_id),
        }
        yield (
            vote,
            data | answer | reason | {"truncated": answer["truncated"] or reason["truncated"]},
        )


def _answer(
    name: str | None, trace_id: str | None, question: str | None, answer: str | None
) -> dict[str, Any]:
    texts = _texts(question=question, answer=text.usable_answer(answer))
    return {"message_id": name, "trace_id": trace_id} | texts


def of_examples(project: Project, ids: Collection[int]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each example that still exists, as a row and as an event's data."""
    link = links(project, "library/")
    for example in bulk.fetch(_EXAMPLES, ids=list(ids)) if ids else ():
        data = {name: getattr(example, name) for name in (*_EXAMPLE_FIELDS, "superseded_by")}
        texts = _texts(question=example.question, answer=example.answer)
        yield example, {"id": example.public_id, **data, "url": link(example.public_id), **texts}


def of_hand_overs(
    project: Project, hand_overs: Collection[HandOver]
) -> Iterator[tuple[Any, int | None, dict[str, Any]]]:
    """Each hand-over's vote or else its proposal, the voter's id, and the event's data."""
    vote_ids = [each.vote_id for each in hand_overs if each.vote_id]
    proposal_ids = [each.proposal_id for each in hand_overs if each.proposal_id]
    votes = {row.id: (row, data) for row, data in of_votes(project, vote_ids)}
    proposals = {row.id: (row, data) for row, data in of_examples(project, proposal_ids)}
    for each in hand_overs:
        vote, of_vote = votes.get(each.vote_id, (None, {}))
        proposal, proposed = proposals.get(each.proposal_id, (None, {}))
        main = of_vote or proposed
        data = {
            "id": main["id"],
            "feedback_id": of_vote.get("id"),
            "proposal_id": proposed.get("id"),
            "assignee": each.to,
            "assigned_by": each.by,
            "note": each.note,
            "question": (proposed or of_vote)["question"],
            "draft": proposed.get("answer"),
            "agent_id": main["agent_id"],
            "url": main["url"],
            "truncated": (proposed or of_vote)["truncated"],
        }
        yield vote or proposal, vote.voter_id if vote else None, data


def _texts(**texts: str | None) -> dict[str, Any]:
    cut = {name: whole and text.shorten(whole, MAX_TEXT) for name, whole in texts.items()}
    return cut | {"truncated": cut != texts}


def links(project: Project, page: str) -> Callable[[str], str | None]:
    base, path = settings().public_url, project.path
    return lambda public_id: f"{base}/p/{path}/{page}{quote(public_id, safe='')}" if base else None

"""The bot's backend records its answers here, and the team reads them."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.contracts.feedback_schemas import PeriodQuery
from app.api.group_commit import GroupCommit
from app.api.guard import current_project, for_backends, requires, voting_project
from app.api.replies import Paged, Paging, reply
from app.database.backends import backend
from app.database.transactions import writing
from app.errors import Conflict, GoldloopError
from app.jobs.word_indexes import index_before_search
from app.lib.limits import MAX_BATCH, MAX_BATCH_BYTES, Label, Search
from app.models.chats import Message
from app.models.projects import AnyProject
from app.services.auth import user_tokens
from app.services.chats import message_list
from app.services.chats.message_filter import MessageFilter, Rated
from app.services.chats.messages import MessageInput, Recorded
from app.services.projects.permissions import Permission
from app.services.votes import recording, tallies

blueprint = APIBlueprint("messages", __name__, abp_tags=[Tag(name="Messages")])


class MessageBatch(BaseModel):
    messages: list[MessageInput] = Field(max_length=MAX_BATCH, fail_fast=True)


class MessageReceipt(BaseModel):
    id: str
    conversation_id: str
    user_token: str | None = Field(description="Lets the user vote for 24 hours.")


class BatchReceipt(BaseModel):
    messages: list[MessageReceipt]


class MessageQuery(PeriodQuery, Paging):
    search: Search | None = Field(
        None,
        description="Each word must start a word of the question or answer. "
        "A whole id of a user, message, chat or trace also matches.",
    )
    conversation_id: Label | None = None
    trace_id: Label | None = None
    user_id: Label | None = None
    agent_id: Label | None = Field(None, description="`-` for none.")
    golden_example_id: Label | None = Field(None, description="An example that the bot used.")
    rated: bool | None = Field(None, description="Whether a user has voted on it.")
    inferred: bool | None = Field(None, description="Whether its text was guessed from a trace.")

    def filter(self) -> MessageFilter:
        since, until = self.period()
        return MessageFilter(
            search=self.search,
            conversation_id=self.conversation_id,
            trace_id=self.trace_id,
            user_id=self.user_id,
            agent_id=self.agent_id,
            example_id=self.golden_example_id,
            rated={True: Rated.YES, False: Rated.NO, None: None}[self.rated],
            inferred=self.inferred,
            since=since,
            until=until,
        )


class MessagePath(BaseModel):
    message_id: str


class MessageResponse(BaseModel):
    id: str
    question: str
    answer: str
    conversation_id: str
    user_id: str | None
    user_email: str | None
    device_id: str | None
    agent_id: str | None
    model: str | None
    trace_id: str | None
    history: list[dict[str, Any]]
    sources: list[dict[str, Any]]
    golden_example_ids: list[str]
    metadata: dict[str, Any]
    created_at: datetime
    inferred: bool = Field(description="Whether Goldloop had to choose its text between rivals.")
    positive: int = Field(description="Users' votes for it.")
    negative: int = Field(description="Users' votes against it.")
    marked: bool = Field(description="Whether a reviewer has sent it to the inbox.")


class MessageList(Paged):
    items: list[MessageResponse]
    unindexed: int = Field(description="Answers that the search could not look in yet.")


def _responses(messages: Sequence[Message]) -> list[MessageResponse]:
    votes = tallies.by_message(message.id for message in messages)
    return [_response(message, votes.get(message.id, tallies.Tally())) for message in messages]


def _response(message: Message, tally: tallies.Tally) -> MessageResponse:
    user = message.user
    return MessageResponse(
        id=message.external_id,
        question=message.question or "",
        answer=message.answer or "",
        conversation_id=message.conversation.external_id if message.conversation else "",
        user_id=user.external_id if user else None,
        user_email=user.email if user else None,
        device_id=(user.device_id or None) if user else None,
        agent_id=message.agent_id,
        model=message.model,
        trace_id=message.trace_id,
        history=message.history or [],
        sources=message.sources or [],
        golden_example_ids=message.golden_example_ids or [],
        metadata=message.client_metadata or {},
        created_at=message.created_at,
        inferred=message.inferred,
        positive=tally.positive,
        negative=tally.negative,
        marked=tally.marks > 0,
    )


def _receipt(project: AnyProject, given: MessageInput, recorded: Recorded) -> MessageReceipt:
    identity = given.identity
    return MessageReceipt(
        id=given.id,
        conversation_id=recorded.chat.name,
        user_token=user_tokens.issue(project, identity) if identity else None,
    )


class _NeedsTheLock(Exception):
    """The answer or its chat is stored already, so recording it may change votes."""


def _store_new(project: AnyProject, inputs: Sequence[MessageInput]) -> list[Recorded | Exception]:
    return [outcome or _NeedsTheLock() for outcome in recording.record_new(project, inputs)]


_NEW_ANSWERS = GroupCommit(_store_new, partial(writing, shared=True))
# So long may an answer wait for those before it, where the database could take it beside them.
_PATIENCE_SECONDS = 0.2


@blueprint.get("/messages", responses={200: MessageList})
@requires(Permission.VIEW)
def list_messages(query: MessageQuery) -> Response:
    """List recorded answers, newest first."""
    project, wanted = current_project(), query.filter()
    unindexed = index_before_search(project) if wanted.search else 0
    page = message_list.page(project, wanted, query.limit, query.offset, in_full=True)
    return reply(MessageList(**vars(page) | {"items": _responses(page.items)}, unindexed=unindexed))


@blueprint.get("/messages/<path:message_id>", responses={200: MessageResponse})
@requires(Permission.VIEW)
def get_message(path: MessagePath) -> Response:
    """Get one recorded answer."""
    return reply(_responses([message_list.get(current_project(), path.message_id)])[0])


@blueprint.post("/messages", responses={200: MessageReceipt, 201: MessageReceipt})
@for_backends
def record_message(body: MessageInput) -> Response:
    """Record one answer of the bot. The same id again answers 200."""
    patience = _PATIENCE_SECONDS if backend().has_shared_writers else None
    try:
        recorded = _NEW_ANSWERS.submit(voting_project(), body, patience)
    except _NeedsTheLock:
        with writing(project := current_project()):
            recorded = recording.record(project, body)
    return reply(_receipt(voting_project(), body, recorded), 201 if recorded.is_new else 200)


@blueprint.post("/messages/batch", responses={201: BatchReceipt})
@requires(Permission.WRITE_MESSAGES, max_bytes=MAX_BATCH_BYTES)
def record_messages(body: MessageBatch) -> Response:
    """Record many answers, all or nothing."""
    recorded = []
    with writing(current_project()):
        for position, outcome in enumerate(recording.record_many(current_project(), body.messages)):
            if isinstance(outcome, GoldloopError):
                raise Conflict(f"messages.{position}.{outcome}")
            recorded.append(outcome)
    receipts = map(partial(_receipt, current_project()), body.messages, recorded)
    return reply(BatchReceipt(messages=list(receipts)), 201)

"""The bot's backend records its answers here."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.guard import current_project, requires
from app.api.replies import reply
from app.errors import Conflict, GoldloopError
from app.lib.limits import MAX_BATCH, MAX_BATCH_BYTES
from app.models.transactions import writing
from app.services.auth import user_tokens
from app.services.chats import messages
from app.services.chats.messages import MessageInput, Recorded
from app.services.projects.permissions import Permission

blueprint = APIBlueprint("messages", __name__, abp_tags=[Tag(name="Messages")])


class MessageBatch(BaseModel):
    messages: list[MessageInput] = Field(max_length=MAX_BATCH, fail_fast=True)


class MessageReceipt(BaseModel):
    id: str
    conversation_id: str
    user_token: str | None = Field(description="Lets the user vote for 24 hours.")


class BatchReceipt(BaseModel):
    messages: list[MessageReceipt]


def _receipt(given: MessageInput, recorded: Recorded) -> MessageReceipt:
    identity = given.identity
    return MessageReceipt(
        id=given.id,
        conversation_id=recorded.conversation.external_id,
        user_token=user_tokens.issue(current_project(), identity) if identity else None,
    )


@blueprint.post("/messages", responses={200: MessageReceipt, 201: MessageReceipt})
@requires(Permission.WRITE_MESSAGES)
def record_message(body: MessageInput) -> Response:
    """Record one answer of the bot. The same id again answers 200."""
    with writing(current_project()):
        recorded = messages.record(current_project(), body)
    return reply(_receipt(body, recorded), 201 if recorded.is_new else 200)


@blueprint.post("/messages/batch", responses={201: BatchReceipt})
@requires(Permission.WRITE_MESSAGES, max_bytes=MAX_BATCH_BYTES)
def record_messages(body: MessageBatch) -> Response:
    """Record many answers, all or nothing."""
    recorded = []
    with writing(current_project()):
        for position, outcome in enumerate(messages.record_many(current_project(), body.messages)):
            if isinstance(outcome, GoldloopError):
                raise Conflict(f"messages.{position}.{outcome}")
            recorded.append(outcome)
    return reply(BatchReceipt(messages=list(map(_receipt, body.messages, recorded))), 201)

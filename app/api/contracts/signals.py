"""The signals contract: six per-message signals, private to their author."""

from dataclasses import replace
from datetime import datetime
from typing import Any, Self

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field, field_validator, model_validator

from app.api import credentials, vote_commits
from app.api.errors import short_errors
from app.api.guard import current_project, current_voter, for_named_voters, voting_project
from app.api.replies import no_content, reply
from app.api.throttle import writing_for_voter
from app.errors import TooLarge
from app.lib.limits import Id, Label, Reason
from app.models.feedback import Signal, SignalKind
from app.models.projects import Project
from app.services.votes import signals

blueprint = APIBlueprint("signals", __name__, url_prefix="/api/v1", abp_tags=[Tag(name="Signals")])

_MAX_BODY_BYTES = 64 * 1024
_OVERSIZED_REASON = 16_384


class SignalKey(BaseModel):
    message_id: Id
    signal: SignalKind


class NewSignal(SignalKey):
    chat_id: Label | None = Field(None, description="A recorded conversation.")
    trace_id: Label | None = None
    reason: Reason | None = Field(None, description="For `edit`, the replacement text.")

    @field_validator("reason", mode="before")
    @classmethod
    def _not_oversized(cls, reason: Any) -> Any:
        if isinstance(reason, str) and len(reason) > _OVERSIZED_REASON:
            raise TooLarge(f"reason: larger than the limit of {_OVERSIZED_REASON} characters")
        return reason


class SignalQuery(BaseModel):
    message_id: Label | None = None
    trace_id: Label | None = None

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if bool(self.message_id) == bool(self.trace_id):
            raise ValueError("Give exactly one of message_id and trace_id")
        return self


class SignalId(BaseModel):
    id: str


class SignalRow(SignalId):
    message_id: str
    chat_id: str | None
    trace_id: str | None
    signal: SignalKind
    reason: str | None
    user_id: str
    created_at: datetime

    @classmethod
    def of(cls, signal: Signal) -> Self:
        return cls(
            id=signal.public_id,
            message_id=signal.message.external_id,
            chat_id=signal.conversation.external_id if signal.conversation else None,
            trace_id=signal.trace_id,
            signal=signal.kind,
            reason=signal.reason,
            user_id=signal.user.external_id,
            created_at=signal.created_at,
        )


class SignalList(BaseModel):
    feedback: list[SignalRow]


def _workspaces() -> list[Project]:
    return credentials.projects_of_cookie() or [current_project()]


@blueprint.post("/feedback", responses={201: SignalId, **short_errors(403, 404, 413)})
@replace(for_named_voters, max_bytes=_MAX_BODY_BYTES)
def send_signal(body: NewSignal) -> Response:
    """Send a signal. Sending the same one again replaces its details."""
    project = voting_project()
    for place in credentials.projects_of_cookie():
        if signals.recorded_chat(place, body.chat_id):
            project = place
            break
    sent = signals.Sent(
        voter=current_voter(), kind=body.signal, **body.model_dump(exclude={"signal"})
    )
    return reply(SignalId(id=vote_commits.send_signal(project, sent)), 201)


@blueprint.get("/feedback", responses={200: SignalList, **short_errors()})
@for_named_voters
def list_signals(query: SignalQuery) -> Response:
    """List your own signals on a message or a trace, newest first."""
    identity = current_voter().identity
    found = [
        signal
        for project in _workspaces()
        for signal in signals.own(project, identity, query.message_id, query.trace_id)
    ]
    found.sort(key=lambda signal: (signal.created_at, signal.id), reverse=True)
    return reply(SignalList(feedback=[SignalRow.of(signal) for signal in found]))


@blueprint.delete("/feedback", responses={204: None, **short_errors()})
@for_named_voters
def clear_signal(query: SignalKey) -> Response:
    """Clear one of your own signals, if it is there."""
    for project in _workspaces():
        with writing_for_voter(project):
            signals.clear(project, current_voter(), query.message_id, query.signal)
    return no_content()

"""A span and a score, as every protocol's decoder gives them."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NotRequired, TypedDict

from app.models.feedback import FeedbackType

Kind = Literal["trace", "model", "retriever", "tool"]


class Span(TypedDict):
    """Only what an answer needs. An update has just the fields that it changes."""

    trace_id: str
    span_id: str
    # Orders the updates of one span. Times are seconds since 1970.
    sent_at: NotRequired[float]
    started_at: NotRequired[float]
    parent_id: NotRequired[str]
    is_root: NotRequired[bool]
    kind: NotRequired[Kind]
    name: NotRequired[str]
    # The model was asked for something other than an answer, such as the chat's title.
    is_chore: NotRequired[bool]
    question: NotRequired[str]
    # The texts that a traced function was called with, of which any may be the question.
    arguments: NotRequired[list[str]]
    answer: NotRequired[str]
    # The texts that it returned together, of which any may be the answer.
    returned: NotRequired[list[str]]
    history: NotRequired[list[dict[str, str]]]
    sources: NotRequired[list[dict[str, Any]]]
    user_id: NotRequired[str]
    session_id: NotRequired[str]
    model: NotRequired[str]
    metadata: NotRequired[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Score:
    id: str
    name: str
    # None if the value is no thumb.
    feedback_type: FeedbackType | None
    # It names one or more of these three.
    trace_id: str | None = None
    span_id: str | None = None
    session_id: str | None = None
    user_id: str | None = None
    # The voter if neither the score nor the trace names a user.
    identifier: str | None = None
    comment: str | None = None
    scored_at: datetime | None = None
    # A model or a program gave it.
    by_machine: bool = False
    # A browser sent it, and nobody vouches for it.
    anonymous: bool = False

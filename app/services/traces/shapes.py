"""A span and a score, as every protocol's decoder gives them. Neither shows its convention."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from app.models.feedback import FeedbackType

# `trace` is a record of the whole trace, which stands above its spans. `tool` covers all that
# works for the bot and never speaks to the user, such as a guardrail or an embedding.
Kind = Literal["trace", "agent", "model", "retriever", "tool"]


@dataclass(slots=True, kw_only=True)
class Input:
    """What a span was given."""

    question: str | None = None
    # Texts of which any may be the question, such as a function's arguments.
    candidates: tuple[str, ...] = ()
    # If the question looks like a filled-in prompt template, what seems to be the user's part.
    inner_question: str | None = None
    history: tuple[dict[str, str], ...] = ()
    # Equal for calls that have the same system prompt or template.
    prompt_key: str | None = None
    # The model has already replied to this question, and now gets a tool's result or the like.
    is_later_round: bool = False
    # The tool call whose result it brings, if the question itself stayed with the provider.
    resumes: str | None = None
    # The provider holds the earlier turns.
    has_remote_history: bool = False
    # A chat product's own prompt, for a title or the like.
    is_chore: bool = False
    # It only reads like such a prompt, so it may be a real question.
    seems_a_chore: bool = False
    # The start of the reply, which the bot wrote for the model to go on from.
    prefill: str | None = None
    asks_for_json: bool = False
    # The tracer dropped messages, so a later question may be missing.
    is_cut: bool = False
    is_redacted: bool = False


@dataclass(slots=True, kw_only=True)
class Output:
    """What a span returned."""

    answer: str | None = None
    # Texts of which any may be the answer, such as the values of a graph's state.
    candidates: tuple[str, ...] = ()
    # The texts that it returned beside the answer, under other keys.
    others: tuple[str, ...] = ()
    # The answer reads like "OK", which a handler returns to its caller and not to the user.
    is_status: bool = False
    # JSON in which no field is named as the answer.
    data: str | None = None
    # A classifier's or a guard's result.
    is_verdict: bool = False
    # The model asks for a tool, so any text beside that is no answer yet.
    calls_tool: bool = False
    tool_call_id: str | None = None
    is_redacted: bool = False


@dataclass(slots=True, kw_only=True)
class Span:
    """Only what an answer needs. An update has just the fields that it changes."""

    trace_id: str
    span_id: str
    parent_id: str | None = None
    name: str | None = None
    kind: Kind | None = None
    # Times are seconds since 1970. `sent_at` orders the updates of one span.
    started_at: float = 0
    sent_at: float = 0
    is_root: bool = False
    # It serves one web request, and so holds one turn at most.
    is_request: bool = False
    is_chore: bool = False
    failed: bool = False
    # It has stopped its run, so that a person can approve a draft.
    awaits_approval: bool = False
    # The tracer dropped some of its attributes, because it had too many.
    is_cut: bool = False
    # Why its turn is no answer, whatever else it holds.
    skip: str | None = None

    input: Input | None = None
    output: Output | None = None
    # What the bot said outright, with `goldloop.question` and `goldloop.answer`.
    stated_question: str | None = None
    stated_answer: str | None = None

    sources: tuple[dict[str, Any], ...] = ()
    user_id: str | None = None
    session_id: str | None = None
    model: str | None = None
    environment: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Score:
    id: str
    name: str
    # It has a thumb, or a number whose meaning depends on its name's scale, or neither.
    feedback_type: FeedbackType | None
    value: float | None = None
    # It names one or more of these three.
    trace_id: str | None = None
    span_id: str | None = None
    session_id: str | None = None
    user_id: str | None = None
    # The voter if neither the score nor the trace names a user.
    identifier: str | None = None
    # Empty if the sender takes the comment back, and None if it says nothing about it.
    comment: str | None = None
    scored_at: datetime | None = None
    environment: str | None = None
    # A model or a program gave it.
    by_machine: bool = False
    # A browser sent it, and nobody vouches for it.
    anonymous: bool = False

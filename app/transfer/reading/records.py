"""What reading a file yields. Text is as the file has it: the services clean and limit it."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal

Vote = Literal["positive", "negative"]


@dataclass(frozen=True, slots=True)
class FilePlace:
    """A file of a folder, and the row in it if it holds several documents."""

    name: str
    row: int | None = None

    def __str__(self) -> str:
        return self.name if self.row is None else f"{self.name}, row {self.row}"


@dataclass(frozen=True, slots=True)
class Skipped:
    """`row` is the row that a spreadsheet shows, the line of JSON Lines, or a place in a list."""

    row: int
    reason: str
    file: FilePlace | None = None


class BadRow(Exception):
    """This row cannot be imported; the rest of the file can."""


@dataclass(slots=True, kw_only=True)
class FeedbackRecord:
    row: int
    question: str
    answer: str
    feedback_type: Vote
    id: str | None = None
    message_id: str | None = None
    conversation_id: str | None = None
    user_id: str | None = None
    user_email: str | None = None
    device_id: str | None = None
    agent_id: str | None = None
    model: str | None = None
    trace_id: str | None = None
    reason: str | None = None
    history: list[dict[str, Any]] = field(default_factory=list)
    sources: list[dict[str, Any] | str] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)
    created_at: datetime | None = None
    answered_at: datetime | None = None
    status: str | None = None
    reviewer: str | None = None
    reviewed_at: datetime | None = None
    dismissal_note: str | None = None
    cause: str | None = None
    team_notes: list[Any] = field(default_factory=list)
    golden_id: str | None = None
    golden_question: str | None = None
    golden_answer: str | None = None
    golden_approval: str | None = None
    golden_state: str | None = None
    signals: list[str] = field(default_factory=list)
    proposed_edit: str | None = None
    private: bool = False  # The chat belongs to its voter.
    owner_id: str | None = None  # Whose chat it is, when the vote has no voter.
    owner_device_id: str | None = None
    anonymous: bool = False  # Nobody vouched for the voter.
    marked: bool = False  # A reviewer's mark, and no user's vote.
    unverified: bool = False  # The text came from a browser.
    truncated: bool = False  # The tool that exported the answer cut it short.
    inferred: bool = False  # Goldloop guessed the text from a trace.


@dataclass(slots=True, kw_only=True)
class GoldenRecord:
    row: int
    question: str
    answer: str  # Empty only for a draft or a retired example.
    id: str | None = None
    phrasings: list[str] = field(default_factory=list)
    original_answer: str | None = None
    approval: str | None = None
    state: str | None = None
    time_sensitive: bool = False
    agent_id: str | None = None
    superseded_by: str | None = None
    needs_context: bool | None = None
    review_by: date | None = None
    must_include: list[str] = field(default_factory=list)
    must_not_include: list[str] = field(default_factory=list)


@dataclass(slots=True, kw_only=True)
class DocumentRecord:
    row: int
    title: str
    text: str
    id: str | None = None
    url: str | None = None
    kind: str = "article"
    application: str | None = None
    created_at: datetime | None = None
    file: FilePlace | None = None

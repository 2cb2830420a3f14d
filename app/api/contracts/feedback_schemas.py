"""How the main contract writes feedback, and asks for it."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from app.api.guard import current_project
from app.lib import times
from app.lib.limits import Label, Search
from app.models.feedback import Feedback, FeedbackType, Status
from app.services.review import causes
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.inputs import StoredVote


class FeedbackResponse(BaseModel):
    id: str
    message_id: str | None
    user_id: str | None
    feedback_type: FeedbackType
    reason: str | None
    status: Status
    reviewed_by: str | None
    reviewed_at: datetime | None
    created_at: datetime

    @classmethod
    def of(cls, vote: Feedback, **more: object) -> Self:
        return cls.model_validate(vars(StoredVote.of(vote)) | more)


class FeedbackWithContext(FeedbackResponse):
    user_email: str | None
    reviewer_email: str | None
    original_query: str | None
    original_response: str | None
    chat_id: str | None
    has_golden_example: bool
    golden_example_id: str | None
    golden_response: str | None
    agent_id: str | None
    trace_id: str | None
    dismissal_note: str | None
    cause: str | None
    marked: bool = Field(description="A reviewer's mark, which is no user's vote.")

    @classmethod
    def in_full(cls, vote: Feedback) -> Self:
        message, example = vote.message, vote.golden_example
        return cls.of(
            vote,
            user_email=vote.voter.email if vote.voter else None,
            reviewer_email=vote.reviewer_email,
            original_query=message.question if message else None,
            original_response=message.answer if message else None,
            chat_id=vote.conversation.external_id if vote.conversation else None,
            has_golden_example=example is not None,
            golden_example_id=example.public_id if example else None,
            golden_response=example.answer if example else None,
            agent_id=vote.agent_id,
            trace_id=message.trace_id if message else None,
            dismissal_note=vote.dismissal_note,
            cause=vote.cause,
            marked=vote.is_mark,
        )


class PeriodQuery(BaseModel):
    model_config = ConfigDict(extra="ignore")

    start_date: Label | None = Field(None, description="A day or an ISO timestamp, inclusive.")
    end_date: Label | None = Field(None, description="A day or an ISO timestamp, inclusive.")
    timezone: Label | None = Field(None, description="The zone of those days. UTC by default.")

    def period(self) -> tuple[datetime | None, datetime | None]:
        zone = times.zone(self.timezone)
        since = times.since("start_date", self.start_date, zone)
        return since, times.until("end_date", self.end_date, zone)


class FeedbackQuery(PeriodQuery):
    """The filters of the list, which exports take too."""

    status: Status | None = None
    type: FeedbackType | None = None
    search: Search | None = Field(
        None,
        description="Each word must start a word of the question, answer or reason. "
        "A whole id of a user, message, chat, trace or vote also matches.",
    )
    agent_id: Label | None = None
    trace_id: Label | None = None
    cause: Label | None = Field(None, description="The cause given with a decision; `-` for none.")
    has_notes: bool | None = Field(None, description="Whether the answer has team notes.")
    already_answered: bool | None = Field(
        None,
        description="Whether its question now has an exact or strong approved answer, and the vote "
        "was cast on other text than that. It may lag by seconds.",
    )

    def filter(self) -> FeedbackFilter:
        since, until = self.period()
        return FeedbackFilter(
            status=self.status,
            feedback_type=self.type,
            search=self.search,
            agent_id=self.agent_id,
            trace_id=self.trace_id,
            cause=self.cause and (causes.as_listed(current_project(), self.cause) or self.cause),
            has_notes=self.has_notes,
            already_answered=self.already_answered,
            since=since,
            until=until,
        )

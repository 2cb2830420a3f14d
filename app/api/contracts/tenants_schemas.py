"""How the tenants contract writes feedback, and asks for it. The names are its own."""

# ruff: noqa: N815

from datetime import datetime
from typing import Annotated, Self

from pydantic import BaseModel, Field, StringConstraints

from app.lib import times
from app.lib.limits import Label, Reason
from app.models.feedback import Feedback, FeedbackType
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.inputs import StoredVote

ResourceId = Annotated[
    str, StringConstraints(min_length=1, max_length=255, pattern=r"^[a-zA-Z0-9\-_.]+$")
]
IsoTime = Annotated[Label | None, Field(examples=["2026-05-19T14:23:00Z"])]


class ProjectPath(BaseModel):
    tenantId: str
    projectId: str = Field(min_length=1, max_length=255, pattern="^[a-z0-9]([a-z0-9-]*[a-z0-9])?$")


class EntryPath(ProjectPath):
    id: ResourceId


class EntryQuery(BaseModel):
    page: int = Field(1, ge=1)
    limit: int = Field(10, ge=1, le=100)
    conversationId: Label | None = None
    messageId: Label | None = None
    agentId: Label | None = None
    type: FeedbackType | None = None
    startDate: Label | None = Field(None, description="A UTC day or a timestamp, inclusive.")
    endDate: Label | None = Field(None, description="A UTC day or a timestamp, inclusive.")

    def filter(self) -> FeedbackFilter:
        return FeedbackFilter(
            conversation_id=self.conversationId,
            message_id=self.messageId,
            agent_id=self.agentId,
            feedback_type=self.type,
            since=times.since("startDate", self.startDate),
            until=times.until("endDate", self.endDate),
        )


class _Written(BaseModel):
    details: Reason | None = None
    createdAt: IsoTime = None
    updatedAt: IsoTime = None


class NewEntry(_Written):
    conversationId: ResourceId
    type: FeedbackType
    messageId: ResourceId | None = Field(None, description="Left out: the whole conversation.")
    id: ResourceId | None = None


class EntryChange(_Written):
    type: FeedbackType | None = None


class Entry(BaseModel):
    id: str
    conversationId: str | None = Field(description="Null while it is not known.")
    messageId: str | None
    type: FeedbackType
    details: str | None
    createdAt: datetime
    updatedAt: datetime

    @classmethod
    def of(cls, vote: Feedback, **more: object) -> Self:
        return cls.of_stored(StoredVote.of(vote), **more)

    @classmethod
    def of_stored(cls, vote: StoredVote, **more: object) -> Self:
        return cls(
            id=vote.id,
            conversationId=vote.conversation_id,
            messageId=vote.message_id,
            type=vote.feedback_type,
            details=vote.reason,
            createdAt=vote.created_at,
            updatedAt=vote.updated_at,
            **more,
        )


class OneEntry(BaseModel):
    data: Entry


class ListedEntry(Entry):
    agentId: str | None


class Pagination(BaseModel):
    page: int
    limit: int
    total: int
    pages: int


class EntryList(BaseModel):
    data: list[ListedEntry]
    pagination: Pagination


class Success(BaseModel):
    success: bool

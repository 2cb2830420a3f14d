from datetime import datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.models.base import (
    Base,
    PrimaryKey,
    PublicId,
    Timestamp,
    belongs_to,
    partial_index,
    sparse_index,
)
from app.models.feedback import FeedbackType

# The subject of a delivery that quotes the titles of topics.
ABOUT_TOPICS = "(topics)"


class Event(StrEnum):
    FEEDBACK_CREATED = "feedback.created"
    FEEDBACK_UPDATED = "feedback.updated"
    FEEDBACK_STATUS_CHANGED = "feedback.status_changed"
    FEEDBACK_DELETED = "feedback.deleted"
    GOLDEN_CREATED = "golden_example.created"
    GOLDEN_UPDATED = "golden_example.updated"
    GOLDEN_DELETED = "golden_example.deleted"
    REVIEW_ASSIGNED = "review.assigned"
    CHECK_REGRESSED = "check.regressed"
    INSIGHTS_DIGEST = "insights.digest"
    TOPIC_ALERT = "topic.alert"
    TEST = "webhook.test"


class Format(StrEnum):
    JSON = "json"
    SLACK = "slack"


class Webhook(Base):
    __tablename__ = "webhooks"

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects", index=True)
    public_id: Mapped[PublicId]
    url: Mapped[str]
    secret: Mapped[str]
    format: Mapped[Format]
    events: Mapped[list[str]]
    feedback_type: Mapped[FeedbackType | None]
    agent_id: Mapped[str | None]
    include_auto: Mapped[bool]
    enabled: Mapped[bool]
    created_at: Mapped[Timestamp]
    # The end of its last round of deliveries, or of the rest after a failure.
    rests_until: Mapped[Timestamp]


class Delivery(Base):
    """One event for one webhook: first in the outbox, then in the log."""

    __tablename__ = "webhook_deliveries"
    __table_args__ = (
        sa.Index(None, "webhook_id", "created_at"),
        partial_index(
            "ix_webhook_deliveries_due", "webhook_id", "due_at", where="due_at IS NOT NULL"
        ),
        sparse_index("webhook_deliveries", "subject"),
        sparse_index("webhook_deliveries", "message_id"),
        sparse_index("webhook_deliveries", "voter_id"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[PrimaryKey]
    webhook_id: Mapped[int] = belongs_to("webhooks")
    public_id: Mapped[PublicId]
    event: Mapped[Event]
    # Whose text the payload holds, so that it goes when they go. `subject` is a public id.
    subject: Mapped[str | None]
    message_id: Mapped[int | None] = belongs_to("messages")
    voter_id: Mapped[int | None] = belongs_to("end_users")
    created_at: Mapped[Timestamp]
    # Null once it is delivered or given up.
    due_at: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    delivered: Mapped[bool] = mapped_column(default=False)
    # Of the latest attempt. Never the reply's body, which may echo users' text.
    result: Mapped[str | None]
    payload: Mapped[dict[str, Any]]


class SentNotice(Base):
    """A digest or alert that a webhook has had, and that no worker may send again."""

    __tablename__ = "sent_notices"

    webhook_id: Mapped[int] = belongs_to("webhooks", primary_key=True)
    event: Mapped[Event] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    sent_at: Mapped[Timestamp]

from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped

from app.models.base import Base, PrimaryKey, Timestamp, belongs_to, refers_to, sparse_index


class Action(StrEnum):
    VOTE_CHANGED = "vote.changed"
    VOTE_WITHDRAWN = "vote.withdrawn"
    VOTE_DROPPED = "vote.dropped"
    ANSWER_MARKED = "answer.marked"
    AUTO_APPROVAL_WITHDRAWN = "feedback.auto_approval_withdrawn"
    FEEDBACK_RESOLVED = "feedback.resolved"
    FEEDBACK_DISMISSED = "feedback.dismissed"
    FEEDBACK_RESTORED = "feedback.restored"
    FEEDBACK_REOPENED = "feedback.reopened"
    FEEDBACK_UNDONE = "feedback.undone"
    FEEDBACK_ASSIGNED = "feedback.assigned"
    FEEDBACK_DELETED = "feedback.deleted"
    GOLDEN_CREATED = "golden.created"
    GOLDEN_PROPOSED = "golden.proposed"
    GOLDEN_EDITED = "golden.edited"
    GOLDEN_DELETED = "golden.deleted"
    DOCUMENT_SAVED = "document.saved"
    DOCUMENT_DELETED = "document.deleted"
    SOURCE_MARKED = "source.marked"
    SOURCE_UNMARKED = "source.unmarked"
    SOURCE_FIXED = "source.fixed"
    FILE_IMPORTED = "file.imported"
    DATA_EXPORTED = "data.exported"
    END_USER_ERASED = "end_user.erased"
    RETENTION_APPLIED = "retention.applied"
    PROJECT_CREATED = "project.created"
    SETTINGS_CHANGED = "settings.changed"
    SECRET_ROTATED = "secret.rotated"
    KEY_CREATED = "key.created"
    KEY_REVOKED = "key.revoked"
    WEBHOOK_SAVED = "webhook.saved"
    WEBHOOK_DELETED = "webhook.deleted"
    OPEN_WEBUI_SAVED = "open_webui.saved"
    OPEN_WEBUI_DELETED = "open_webui.deleted"
    BOT_SAVED = "bot.saved"
    BOT_DELETED = "bot.deleted"
    MEMBER_INVITED = "member.invited"
    INVITATION_REVOKED = "invitation.revoked"
    MEMBER_JOINED = "member.joined"
    MEMBER_ROLE_CHANGED = "member.role_changed"
    MEMBER_REMOVED = "member.removed"
    PASSWORD_RESET_ISSUED = "password.reset_issued"


class AuditEvent(Base):
    """Holds ids and staff names, never an end user's text."""

    __tablename__ = "audit_events"
    __table_args__ = (
        sa.Index(None, "project_id", "id"),
        sparse_index("audit_events", "feedback_id"),
    )

    id: Mapped[PrimaryKey]
    project_id: Mapped[int] = belongs_to("projects")
    feedback_id: Mapped[int | None] = refers_to("feedback")
    action: Mapped[Action]
    # Null when a voter or a rule did it.
    actor: Mapped[str | None]
    subject: Mapped[str | None]
    created_at: Mapped[Timestamp]
    details: Mapped[dict[str, Any] | None]

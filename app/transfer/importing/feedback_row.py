"""A vote from a file, checked and given the ids that make a second import find it again."""

from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict, Field

from app.errors import Invalid
from app.lib import text
from app.lib.limits import MAX_REASON, Id, Label, Text
from app.lib.times import Moment
from app.models.feedback import SignalKind, Status
from app.services.chats.end_users import Identity, Proof, Voter
from app.services.chats.messages import MessageInput
from app.services.review.team_notes import MAX_NOTES, NoteRecord
from app.transfer.reading import FeedbackRecord

from .importer import evened, fingerprint
from .scratch import Scratch


class _Limits(BaseModel):
    """For the fields that are not the message's."""

    model_config = ConfigDict(from_attributes=True)

    id: Id | None
    message_id: Id | None
    conversation_id: Id | None
    user_id: Id | None
    user_email: Label | None
    device_id: Label | None
    owner_id: Id | None
    owner_device_id: Label | None
    reason: Text | None
    created_at: Moment | None
    reviewer: Label | None
    reviewed_at: Moment | None
    dismissal_note: Text | None
    cause: Text | None
    team_notes: list[NoteRecord] = Field(max_length=MAX_NOTES)
    golden_id: Id | None
    golden_question: Text | None
    golden_answer: Text | None
    signals: list[SignalKind]
    proposed_edit: Text | None


@dataclass(frozen=True, slots=True)
class FeedbackRow:
    record: FeedbackRecord
    # None for a vote on a whole conversation.
    message_id: str | None
    # None where the export had no text.
    message: MessageInput | None
    voter: Voter | None
    status: Status
    # For a vote whose own id is missing or taken. One with a voter is known by that instead.
    spare_id: str | None
    notes: list[NoteRecord]


def prepare(record: FeedbackRecord, scratch: Scratch) -> FeedbackRow:
    checked = _Limits.model_validate(record)
    # An export, which has a status, may hold the longer reasons that some contracts allow.
    if record.status is None and len(record.reason or "") > MAX_REASON:
        raise Invalid(f"reason: may have at most {MAX_REASON} characters")
    message = _message(record) if record.question or record.answer else None
    message_id = message.id if message else record.message_id
    if not (message_id or record.conversation_id):
        raise Invalid("question is empty")
    voter = _voter(record)
    spare_id = None if voter else _spare_id(record, message_id, scratch)
    return FeedbackRow(
        record, message_id, message, voter, _status(record), spare_id, checked.team_notes
    )


def _voter(record: FeedbackRecord) -> Voter | None:
    if record.user_id is None:
        return None
    proof = Proof.HEADERS_FROM_ALLOWED_ORIGIN if record.anonymous else Proof.CREDENTIAL
    return Voter(Identity.of(record.user_id, record.device_id, record.user_email), proof)


def owner_of(record: FeedbackRecord) -> tuple[str | None, str | None]:
    """The user id and device of the person whose chat it is."""
    if record.private and record.user_id:
        return record.user_id, record.device_id
    return record.owner_id, record.owner_device_id


def _message(record: FeedbackRecord) -> MessageInput:
    owner, device = owner_of(record)
    message_id = record.message_id or fingerprint(
        (record.conversation_id, owner, record.agent_id, record.model, record.trace_id),
        (evened(record.question), evened(record.answer), record.history),
    )
    return MessageInput.model_validate(
        {
            "id": message_id,
            "question": record.question,
            "answer": record.answer,
            "conversation_id": record.conversation_id,
            "user_id": owner,
            "device_id": device,
            "agent_id": record.agent_id,
            "model": record.model,
            "trace_id": record.trace_id,
            "history": record.history or None,
            "sources": record.sources or None,
            "metadata": record.metadata or None,
            "created_at": record.answered_at or record.created_at,
        }
    )


def _status(record: FeedbackRecord) -> Status:
    has_answer = text.none_if_blank(record.golden_answer) is not None
    status = Status(record.status or (Status.REVIEWED if has_answer else Status.PENDING))
    if has_answer and status in (Status.PENDING, Status.DISMISSED):
        raise Invalid(
            f"golden_answer: a {status} vote has none (--column status= approves the answers, "
            "--column golden_answer= leaves them out)"
        )
    if has_answer and not (evened(record.golden_question) or evened(record.question)):
        raise Invalid("golden_question: required for a vote with no question of its own")
    return status


def _spare_id(record: FeedbackRecord, message_id: str | None, scratch: Scratch) -> str:
    target = message_id, None if message_id else record.conversation_id
    if record.id:
        return fingerprint(target, record.id)
    # Two identical rows are two people's votes, so each is known by its number among its like.
    alike = fingerprint(target, record.feedback_type, evened(record.reason), record.created_at)
    return fingerprint(alike, scratch.count(alike))

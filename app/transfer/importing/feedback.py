"""Imports votes, with the answers that they rate."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.database import bulk
from app.errors import Conflict, GoldloopError
from app.lib import text
from app.models.base import db
from app.models.chats import Conversation, EndUser, Message, TextState
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.services.chats import messages
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import Identity
from app.services.chats.messages import MessageInput
from app.services.chats.queries import Answer
from app.services.projects.permissions import Permission
from app.services.review import auto_approval
from app.services.review.vote_rows import VoteRow
from app.services.votes import casting, ownership, recording
from app.services.votes.casting import Cast, Effect
from app.services.votes.inputs import VoteInput
from app.transfer.reading import FeedbackRecord, read_feedback
from app.transfer.reading.feedback import SCHEMA

from . import feedback_row, ids, reviews
from .feedback_row import FeedbackRow
from .importer import Importer, Outcome, StartOver

_OTHER_TEXT = (
    "message_id: another question or answer has this id (--column message_id= leaves the ids out)"
)
_NOT_THEIRS = "user_id: the conversation belongs to another user"

_IN_UNOWNED_CHATS = (
    sa.select(Message.id)
    .join(Message.conversation)
    .where(bulk.any_of(Message.id, "ids"), Conversation.owner_id.is_(None))
)

# What a vote is on, and whose it is.
_Subject = tuple[str | None, str | None]


class FeedbackImporter(Importer[FeedbackRecord, FeedbackRow]):
    permission = Permission.MANAGE
    fields = tuple(SCHEMA.fields)
    batch_rows = 400
    read = staticmethod(read_feedback)

    def prepare(self, record: FeedbackRecord) -> FeedbackRow:
        return feedback_row.prepare(record, self.scratch)

    def keys(self, row: FeedbackRow) -> Sequence[str]:
        record = row.record
        keys = [f"message {row.message_id}", f"vote {row.spare_id or _subject(row)}"]
        return [*keys, f"chat {record.conversation_id}"] if record.conversation_id else keys

    def store(self, rows: Sequence[FeedbackRow]) -> list[Outcome]:
        project = self.actor.project
        refusals, recorders = self._record_messages(rows)
        ownership.enforce(project, messages.set_owners(project, _owners_of_chats(rows)))
        admitted = {place: row for place, row in enumerate(rows) if place not in refusals}
        inputs = self._vote_inputs(list(admitted.values()))
        casts: dict[int, Cast] = {}
        for place, outcome in zip(admitted, casting.cast_many(project, inputs), strict=True):
            if isinstance(outcome, Cast):
                casts[place] = outcome
            else:
                not_theirs = isinstance(outcome, ownership.NotYours)
                refusals[place] = Conflict(_NOT_THEIRS) if not_theirs else outcome
        if half_stored := recorders & refusals.keys():
            raise StartOver({place: refusals[place] for place in half_stored})
        _note_senders([casts[place].row for place in recorders])
        marks = [cast.row.id for place, cast in casts.items() if rows[place].record.marked]
        bulk.update(Feedback, [{"id": vote_id, "origin": Origin.REVIEWER} for vote_id in marks])

        pairs = [(rows[place], cast) for place, cast in casts.items()]
        restored = reviews.restore(self.actor, pairs, self.started_at)
        changed = {place for place, cast in casts.items() if cast.effect is not Effect.UNCHANGED}
        if self.auto_approve:
            undecided = (casts[p].row for p in sorted(changed) if rows[p].status is Status.PENDING)
            auto_approval.approve(project, [vote for vote in undecided if not vote.is_negative])
        return [
            refusals.get(place) or place in changed or row.record.row in restored
            for place, row in enumerate(rows)
        ]

    def _record_messages(
        self, rows: Sequence[FeedbackRow]
    ) -> tuple[dict[int, GoldloopError], set[int]]:
        """The refusals, and the rows that recorded a message, by place. No text is replaced."""
        stored = chat_queries.answers(self.actor.project, (row.message_id for row in rows))
        known: dict[str, Answer | MessageInput] = {
            name: message
            for name, message in stored.items()
            if message.text_state is TextState.RECORDED
        }
        refusals: dict[int, GoldloopError] = {}
        new: dict[int, MessageInput] = {}
        for place, row in enumerate(rows):
            if row.message is None or row.record.unverified:
                continue
            if row.message.id not in known:
                known[row.message.id] = new[place] = row.message
            elif not _same_text(row.record, known[row.message.id]):
                refusals[place] = Conflict(_OTHER_TEXT)
        outcomes = recording.record_many(self.actor.project, list(new.values()))
        failed: dict[int, GoldloopError] = {}
        doubtful = []
        for place, outcome in zip(new, outcomes, strict=True):
            if isinstance(outcome, GoldloopError):
                failed[place] = outcome
            elif (record := rows[place].record).truncated or record.inferred:
                doubts = {"truncated": record.truncated, "inferred": record.inferred}
                doubtful.append({"id": outcome.answer.id} | doubts)
        if failed:
            raise StartOver(failed)
        bulk.update(Message, doubtful)
        return refusals, set(new)

    def _vote_inputs(self, rows: Sequence[FeedbackRow]) -> list[VoteInput]:
        subjects = self._subjects({row.record.id for row in rows if row.record.id})
        inputs = []
        for row in rows:
            given, subject = row.record.id, _subject(row)
            if given in subjects:
                # Another file's row may have had the same number.
                public_id = given if subjects[given] == subject else None
            elif public_id := ids.addressable(given):
                subjects[public_id] = subject
            inputs.append(_vote_input(row, public_id or row.spare_id))
        return inputs

    def _subjects(self, public_ids: set[str]) -> dict[str | None, _Subject]:
        target = sa.func.coalesce(Message.external_id, Conversation.external_id)
        query = (
            sa.select(Feedback.public_id, target, EndUser.external_id)
            .outerjoin(Feedback.message)
            .outerjoin(Feedback.conversation)
            .outerjoin(Feedback.voter)
            .where(Feedback.project_id == self.actor.project.id, Feedback.public_id.in_(public_ids))
        )
        found = db.session.execute(query) if public_ids else ()
        return {public_id: (on, voter) for public_id, on, voter in found}


def _owners_of_chats(rows: Sequence[FeedbackRow]) -> dict[str, Identity]:
    """A vote on a whole conversation has no message that would record the owner."""
    owners = {}
    for row in rows:
        user_id, device_id = feedback_row.owner_of(row.record)
        if user_id and row.record.conversation_id and not row.message_id:
            owners[row.record.conversation_id] = Identity.of(user_id, device_id)
    return owners


def _note_senders(with_text: Sequence[VoteRow]) -> None:
    """A chat with no owner still holds the words of the user whose row brought it."""
    voters = {vote.message_id: vote.voter_id for vote in with_text if vote.voter_id}
    unowned = bulk.fetch(_IN_UNOWNED_CHATS, ids=list(voters)) if voters else ()
    bulk.update(Message, [{"id": key, "sender_id": voters[key]} for (key,) in unowned])


def _subject(row: FeedbackRow) -> _Subject:
    return row.message_id or row.record.conversation_id, row.record.user_id


def _same_text(record: FeedbackRecord, message: Answer | MessageInput) -> bool:
    if (record.question, record.answer) == (message.question, message.answer):
        return True
    is_its_start = record.truncated and (message.answer or "").startswith(record.answer[:-3])
    return text.same(record.question, message.question) and (
        is_its_start or text.same(record.answer, message.answer)
    )


def _vote_input(row: FeedbackRow, public_id: str | None) -> VoteInput:
    record = row.record
    inline = row.message if record.unverified else None
    return VoteInput(
        voter=row.voter,
        feedback_type=FeedbackType(record.feedback_type),
        origin=Origin.IMPORT,
        reason=record.reason,
        message_id=row.message_id,
        conversation_id=record.conversation_id if inline or not row.message else None,
        question=inline.question if inline else None,
        answer=inline.answer if inline else None,
        may_come_early=True,
        public_id=public_id,
        cast_at=record.created_at,
        # From the start, since a dismissed dislike withdraws no example.
        dismissed=row.status is Status.DISMISSED,
        may_auto_approve=False,
    )

"""Casting votes, and finding one's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import sqlalchemy as sa

from app.errors import Conflict, GoldloopError, NotFound
from app.lib import text
from app.lib.outcomes import attempt_each, unwrap
from app.models.base import db, utc_now
from app.models.chats import Conversation, EndUser, Message, TextState
from app.models.feedback import Feedback, Origin
from app.models.new_rows import NewRows
from app.models.projects import Project
from app.services.chats import end_users, messages
from app.services.chats import queries as lookup
from app.services.chats.end_users import Directory, Identity, Proof
from app.services.review import auto_approval
from app.services.votes import ownership, vote_changes
from app.services.votes import search_index as feedback_words
from app.services.votes.inputs import Ballot, columns

_BY_VOTERS = sa.select(Feedback).where(Feedback.voter_id.in_(sa.bindparam("voters")))
_ON_MESSAGES = _BY_VOTERS.where(Feedback.message_id.in_(sa.bindparam("ids")))
_ON_CHATS = _BY_VOTERS.where(
    Feedback.message_id.is_(None), Feedback.conversation_id.in_(sa.bindparam("ids"))
)


class Effect(Enum):
    CREATED = auto()
    CHANGED = auto()
    UNCHANGED = auto()


@dataclass(frozen=True)
class Cast:
    vote: Feedback
    effect: Effect


def cast(project: Project, ballot: Ballot) -> Feedback:
    return unwrap(cast_many(project, [ballot])[0]).vote


def cast_many(project: Project, ballots: Sequence[Ballot]) -> list[Cast | GoldloopError]:
    """Store the ballots in order. A voter has one vote on a message; a new one replaces it."""
    batch = _Batch(project, ballots)
    outcomes = attempt_each(batch.cast, ballots)
    batch.new_rows.store()
    feedback_words.index(batch.reworded)
    auto_approval.consider(project, list(batch.fresh), held_back=batch.held_back)
    return outcomes


def own(project: Project, identity: Identity, message_id: str) -> Feedback | None:
    user = end_users.find(project, identity)
    message = lookup.messages(project, [message_id]).get(message_id)
    if user is None or message is None:
        return None
    return db.session.scalar(sa.select(Feedback).filter_by(message_id=message.id, voter_id=user.id))


def _supersedes(ballot: Ballot, vote: Feedback) -> bool:
    """A file replaces a stored vote only with a later one, so importing twice changes nothing."""
    if (ballot.feedback_type, text.none_if_blank(ballot.reason)) == (
        vote.feedback_type,
        vote.reason,
    ):
        return False
    if ballot.cast_at in (None, vote.updated_at):
        raise Conflict(
            "This user has a different vote on this message, and no date says which is later"
        )
    return ballot.cast_at is not None and ballot.cast_at > vote.updated_at


class _Batch:
    """Loads all that the ballots name at once, so that many cost few more queries than one."""

    def __init__(self, project: Project, ballots: Sequence[Ballot]) -> None:
        self._project = project
        self._messages = lookup.messages(project, (ballot.message_id for ballot in ballots))
        self._conversations = lookup.conversations(project, (b.conversation_id for b in ballots))
        self.new_rows = NewRows()
        voters = (ballot.voter.identity for ballot in ballots if ballot.voter)
        self._users = Directory(project, voters, self.new_rows)
        self._votes = self._earlier_votes()
        self._by_id = self._votes_with({b.public_id for b in ballots if b.public_id})
        self.reworded: set[Feedback] = set()
        # New or flipped, in order: the only votes that auto-approval looks at.
        self.fresh: dict[Feedback, None] = {}
        self.held_back: set[Feedback] = set()

    def _earlier_votes(self) -> dict[tuple[object, object], Feedback]:
        voter_ids = self._users.ids
        if not voter_ids:
            return {}
        votes: list[Feedback] = []
        if message_ids := [message.id for message in self._messages.values()]:
            votes += db.session.scalars(_ON_MESSAGES, {"voters": voter_ids, "ids": message_ids})
        if conversation_ids := [conversation.id for conversation in self._conversations.values()]:
            votes += db.session.scalars(_ON_CHATS, {"voters": voter_ids, "ids": conversation_ids})
        return {(vote.voter, vote.message or vote.conversation): vote for vote in votes}

    def _votes_with(self, public_ids: set[str]) -> dict[str | None, Feedback]:
        if not public_ids:
            return {}
        query = sa.select(Feedback).where(
            Feedback.project_id == self._project.id, Feedback.public_id.in_(public_ids)
        )
        return {vote.public_id: vote for vote in db.session.scalars(query)}

    def cast(self, ballot: Ballot) -> Cast:
        message = self._messages.get(ballot.message_id or "")
        named = self._conversations.get(ballot.conversation_id or "")
        user = self._users.find(ballot.voter.identity) if ballot.voter else None
        earlier = self._votes.get((user, message if ballot.message_id else named))
        if ballot.origin is Origin.IMPORT:
            earlier = earlier or self._by_id.get(ballot.public_id)
        anonymous = self._admit(ballot, user.id if user else None, message, named, earlier)

        user = self._users.find_or_add(ballot.voter.identity) if ballot.voter else None
        if ballot.message_id:
            message = self._message_for(ballot, ballot.message_id, message, user)
        if earlier:
            return self._vote_again(ballot, earlier, anonymous)
        vote = self._add(ballot, user, message, anonymous)
        if user:
            self._votes[user, message or vote.conversation] = vote
        return Cast(vote, Effect.CREATED)

    def _admit(
        self,
        ballot: Ballot,
        user_id: int | None,
        message: Message | None,
        named: Conversation | None,
        earlier: Feedback | None,
    ) -> bool:
        """Refuse the ballot before anything is changed, or tell if it is anonymous."""
        if earlier is None and ballot.public_id in self._by_id:
            raise Conflict("id: feedback with this id already exists")
        anonymous = False
        if ballot.conversation_id:
            anonymous = ownership.check(ballot.voter, user_id, named, "Conversation")
        if ballot.message_id:
            known = earlier or (message and message.text_state is not TextState.PLACEHOLDER)
            if not (known or ballot.brings_text or ballot.may_come_early):
                raise NotFound("Message not found")
            anonymous = ownership.check(
                ballot.voter, user_id, message.conversation if message else None
            )
        return anonymous

    def _message_for(
        self, ballot: Ballot, message_id: str, message: Message | None, user: EndUser | None
    ) -> Message:
        recorded = message is not None and message.text_state is TextState.RECORDED
        from_backend = ballot.voter is not None and ballot.voter.proof is Proof.BACKEND
        if ballot.brings_text and from_backend and not recorded:
            given = messages.MessageInput(
                id=message_id, question=ballot.question or "", answer=ballot.answer or ""
            )
            self.new_rows.store()
            message = messages.record(self._project, given).message
            message.sender = user
        elif message is None:
            message = Message(
                project_id=self._project.id,
                external_id=message_id,
                text_state=TextState.PLACEHOLDER,
            )
            db.session.add(message)
        if ballot.brings_text and message.text_state is TextState.PLACEHOLDER:
            message.question, message.answer = ballot.question, ballot.answer
            message.text_state, message.sender = TextState.UNVERIFIED, user
            self.new_rows.store()
            waiting = sa.select(Feedback).filter_by(message_id=message.id)
            self.reworded.update(db.session.scalars(waiting))
        self._messages[message_id] = message
        return message

    def _conversation_for(self, ballot: Ballot, message: Message | None) -> Conversation | None:
        if message and message.conversation:
            return message.conversation
        name = ballot.conversation_id
        if name and name not in self._conversations:
            self._conversations[name] = Conversation(project_id=self._project.id, external_id=name)
            db.session.add(self._conversations[name])
        return self._conversations.get(name or "")

    def _add(
        self, ballot: Ballot, user: EndUser | None, message: Message | None, anonymous: bool
    ) -> Feedback:
        vote = self.new_rows.add(
            Feedback,
            project_id=self._project.id,
            message=message,
            conversation=self._conversation_for(ballot, message),
            voter=user,
            anonymous=anonymous,
            **columns(ballot, message),
        )
        self._by_id[vote.public_id] = vote
        self.reworded.add(vote)
        self._mark_fresh(vote, ballot)
        return vote

    def _vote_again(self, ballot: Ballot, vote: Feedback, anonymous: bool) -> Cast:
        if vote.id is None:
            self.new_rows.store()
        before = (vote.feedback_type, vote.reason)
        if ballot.origin is Origin.IMPORT and not _supersedes(ballot, vote):
            # So that a row from between the two times does not count as the latest.
            vote.updated_at = max(vote.updated_at, ballot.cast_at or vote.updated_at)
            return Cast(vote, Effect.UNCHANGED)
        flipped = vote_changes.replace(vote, ballot.feedback_type, ballot.reason)
        if flipped or (vote.anonymous and not anonymous):
            vote.anonymous = anonymous
            self._mark_fresh(vote, ballot)
        vote.origin = ballot.origin
        vote.updated_at = ballot.cast_at or utc_now()
        if before == (vote.feedback_type, vote.reason):
            return Cast(vote, Effect.UNCHANGED)
        self.reworded.add(vote)
        return Cast(vote, Effect.CHANGED)

    def _mark_fresh(self, vote: Feedback, ballot: Ballot) -> None:
        self.fresh[vote] = None
        if not ballot.may_auto_approve:
            self.held_back.add(vote)

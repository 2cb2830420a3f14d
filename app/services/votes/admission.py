"""Checks each vote against what is stored, before anything is changed for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.database import bulk
from app.errors import Conflict, NotFound
from app.lib import text
from app.models.chats import TextState
from app.models.feedback import Feedback, Origin
from app.models.projects import Project
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import EndUserBatch
from app.services.chats.queries import Answer, Chat
from app.services.votes import ownership
from app.services.votes.inputs import VoteInput
from app.services.votes.vote_changes import Existing

_BY_VOTERS = Existing.query(bulk.any_of(Feedback.voter_id, "voters"))
_ON_ANSWERS = _BY_VOTERS.where(bulk.any_of(Feedback.message_id, "ids"))
_ON_CHATS = _BY_VOTERS.where(
    Feedback.message_id.is_(None), bulk.any_of(Feedback.conversation_id, "ids")
)
_NAMED = Existing.query(
    Feedback.project_id == sa.bindparam("project"), bulk.any_of(Feedback.public_id, "names")
)


@dataclass(eq=False)
class Admitted:
    given: VoteInput
    # None for a vote on a whole conversation.
    answer: Answer | None
    named_chat: Chat | None
    anonymous: bool
    # The vote that it replaces, unless a file's row is older than that.
    existing: Existing | None
    is_latest: bool
    voter_id: int | None = None

    @property
    def chat(self) -> Chat | None:
        return (self.answer and self.answer.chat) or self.named_chat


class Admission:
    """Loads all that the votes name at once, so that many cost no more queries than one."""

    def __init__(self, project: Project, inputs: Sequence[VoteInput]) -> None:
        self._answers = chat_queries.answers(project, (given.message_id for given in inputs))
        self._chats = chat_queries.chats(project, (given.conversation_id for given in inputs))
        # Most votes come from the chat's owner, who has been loaded with it.
        chats = [answer.chat for answer in self._answers.values() if answer.chat]
        owners = [(chat.owner, chat.owner_id) for chat in chats if chat.owner]
        self.users = EndUserBatch(project, [g.identity for g in inputs if g.identity], owners)
        voters = list({self.users.id_of(given.identity) for given in inputs} - {None})
        voted_on = [answer.id for answer in self._answers.values() if answer.has_votes]
        self._on_answers = {
            (vote.row.voter_id, vote.row.message_id): vote
            for vote in _load(_ON_ANSWERS, voters=voters, ids=voted_on)
        }
        self._on_chats = {
            (vote.row.voter_id, vote.row.conversation_id): vote
            for vote in _load(_ON_CHATS, voters=voters, ids=[c.id for c in self._chats.values()])
        }
        names = [given.public_id for given in inputs if given.public_id]
        self._named: dict[str | None, Existing] = {
            vote.row.public_id: vote for vote in _load(_NAMED, project=project.id, names=names)
        }

    def admit(self, given: VoteInput) -> Admitted:
        answer = self._answers.get(given.message_id or "")
        chat = self._chats.get(given.conversation_id or "")
        existing = self._existing(given, answer, chat)
        anonymous = False
        if given.conversation_id:
            anonymous = ownership.check(given.voter, chat, "Conversation")
        if given.message_id:
            known = existing or (answer and answer.text_state is not TextState.PLACEHOLDER)
            if not (known or given.brings_text or given.may_come_early):
                raise NotFound("Message not found")
            anonymous = ownership.check(given.voter, answer.chat if answer else None)
        is_latest = not existing or given.origin is not Origin.IMPORT or _is_later(given, existing)

        if name := given.message_id:
            answer = self._answers.setdefault(name, Answer(name))
        if name := given.conversation_id:
            chat = self._chats.setdefault(name, Chat(name))
        return Admitted(given, answer, chat, anonymous or given.anonymous, existing, is_latest)

    def _existing(
        self, given: VoteInput, answer: Answer | None, chat: Chat | None
    ) -> Existing | None:
        votes, target = (self._on_answers, answer) if given.message_id else (self._on_chats, chat)
        own = votes.get((self.users.id_of(given.identity), target.id)) if target else None
        named = self._named.get(given.public_id)
        if named and not own and given.origin not in (Origin.IMPORT, Origin.TRACES):
            raise Conflict("id: feedback with this id already exists")
        return own or named


def _load(query: sa.Executable, **values: object) -> list[Existing]:
    return Existing.load(query, **values) if all(values.values()) else []


def _is_later(given: VoteInput, stored: Existing) -> bool:
    """A file replaces a stored vote only with a later one, so importing twice changes nothing."""
    said = given.feedback_type, text.none_if_blank(given.reason)
    if said == (stored.row.feedback_type, stored.reason):
        return False
    if given.cast_at in (None, stored.updated_at):
        raise Conflict(
            "This user has a different vote on this message, and no date says which is later"
        )
    return given.cast_at is not None and given.cast_at > stored.updated_at

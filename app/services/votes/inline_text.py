"""Stores the answers and conversations that only votes tell of."""

from collections.abc import Sequence

from app.database import bulk
from app.lib.outcomes import unwrap
from app.models.chats import Message, TextState
from app.models.feedback import Feedback
from app.models.projects import Project
from app.services.chats import messages
from app.services.chats.end_users import Proof
from app.services.chats.messages import MessageInput
from app.services.chats.queries import Answer, Chat
from app.services.votes import recording, vote_search
from app.services.votes.admission import Admitted
from app.services.votes.vote_changes import Existing


def store(project: Project, admitted: Sequence[Admitted]) -> None:
    """A browser's text stays unverified, and an answer with no text is a placeholder."""
    _record_for_backends(project, admitted)
    answers: dict[Answer, None] = {}
    for each in admitted:
        given, answer = each.given, each.answer
        if answer and given.brings_text and answer.text_state is TextState.PLACEHOLDER:
            answer.question, answer.answer = given.question, given.answer
            answer.text_state, answer.sender_id = TextState.UNVERIFIED, each.voter_id
            answers[answer] = None
        elif answer and not answer.id:
            answers[answer] = None
    chats: dict[Chat, None] = {e.chat: None for e in admitted if e.chat and not e.chat.id}
    messages.save_unrecorded(project, answers, chats)
    if with_votes := [answer.id for answer in answers if answer.has_votes]:
        vote_search.index_again(bulk.any_of(Feedback.message_id, with_votes))


def _record_for_backends(project: Project, admitted: Sequence[Admitted]) -> None:
    """Text that a backend sends with a vote counts as recorded."""
    senders = {
        each.answer: each
        for each in reversed(admitted)
        if each.answer and each.answer.text_state is not TextState.RECORDED
        if each.given.brings_text and each.given.voter and each.given.voter.proof is Proof.BACKEND
    }
    if not senders:
        return
    inputs = [
        MessageInput(id=a.name, question=each.given.question or "", answer=each.given.answer or "")
        for a, each in senders.items()
    ]
    outcomes = map(unwrap, recording.record_many(project, inputs))
    recorded = {old: outcome.answer for old, outcome in zip(senders, outcomes, strict=True)}
    rows = [{"id": recorded[old].id, "sender_id": each.voter_id} for old, each in senders.items()]
    bulk.update(Message, rows)
    for each in admitted:
        if each.answer and each.answer in recorded:
            each.answer = recorded[each.answer]
            # Recording may have auto-approved it.
            each.existing = each.existing and Existing.with_id(each.existing.row.id)

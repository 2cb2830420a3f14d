"""Casting votes: first, repeated or changed, from any route or file, and any number at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from app.database import bulk
from app.errors import GoldloopError
from app.lib import text
from app.lib.outcomes import attempt_each, unwrap
from app.models.base import new_public_id, utc_now
from app.models.feedback import Feedback, Review, Status
from app.models.projects import Project
from app.retrieval.word_index import FEEDBACK_WORDS, MESSAGE_WORDS
from app.services.chats.queries import Answer
from app.services.review import auto_approval, transitions
from app.services.review.vote_rows import VoteRow
from app.services.votes import inline_text, vote_changes, vote_search
from app.services.votes.admission import Admission, Admitted
from app.services.votes.inputs import StoredVote, VoteInput
from app.services.votes.vote_changes import Existing
from app.services.votes.vote_search import Texts
from app.services.webhooks import events


class Effect(Enum):
    CREATED = auto()
    CHANGED = auto()
    UNCHANGED = auto()


@dataclass(frozen=True)
class Cast:
    row: VoteRow
    vote: StoredVote
    effect: Effect


def cast(project: Project, given: VoteInput) -> Cast:
    return unwrap(cast_many(project, [given])[0])


def cast_many(project: Project, inputs: Sequence[VoteInput]) -> list[Cast | GoldloopError]:
    """Stores the votes in order. A voter has one vote on an answer, and a new one replaces it."""
    outcomes: dict[int, Cast | GoldloopError] = {}
    with events.announcing(project):
        for places in _independent_groups(inputs):
            stored = _store(project, [inputs[place] for place in places])
            outcomes.update(zip(places, stored, strict=True))
    return [outcomes[place] for place in range(len(inputs))]


def _independent_groups(inputs: Sequence[VoteInput]) -> list[list[int]]:
    """Splits the inputs' places so that none has to see the result of another in its group."""
    groups: list[list[int]] = []
    free_from: dict[object, int] = {}
    for place, given in enumerate(inputs):
        target = given.message_id, None if given.message_id else given.conversation_id
        own: list[object] = [(given.identity, target)] if given.voter else []
        own += [given.public_id] if given.public_id else []
        number = max(free_from.get(key, 0) for key in (target, *own))
        free_from.update(dict.fromkeys(own, number + 1))
        # Other votes on the answer need the text that this one may bring.
        free_from[target] = number + (given.brings_text and target not in free_from)
        if number == len(groups):
            groups.append([])
        groups[number].append(place)
    return groups


def _store(project: Project, inputs: Sequence[VoteInput]) -> list[Cast | GoldloopError]:
    admission = Admission(project, inputs)
    outcomes = attempt_each(admission.admit, inputs)
    admitted = [each for each in outcomes if isinstance(each, Admitted)]
    admission.users.store([each.given.identity for each in admitted if each.given.identity])
    for each in admitted:
        each.voter_id = admission.users.id_of(each.given.identity)
    inline_text.store(project, admitted)

    votes = _replace(project, admitted)
    new = {each: _new_vote(each) for each in admitted if each.existing is None}
    votes |= new
    news = {each: vote.row for each, vote in votes.items() if _is_news(each, vote)}
    to_approve = {each: vote for each, vote in news.items() if each.given.may_auto_approve}

    # A new like is inserted as approved, which spares an update. If its answer also gets a
    # dislike, the rules have to see that stored first.
    disliked = {each.answer for each, vote in news.items() if vote.is_negative}
    likes = []
    for each in new:
        if each in to_approve and each.answer not in disliked and not each.given.dismissed:
            likes.append(to_approve.pop(each))
    approved = auto_approval.reviews_for(project, auto_approval.switched_on(project, likes))
    for like, review in approved.items():
        like.review = review
    _insert(project, new)
    _index_words(votes)

    dismissed = [vote.row for each, vote in new.items() if each.given.dismissed]
    transitions.move(
        project, transitions.IMPORT, dict.fromkeys(dismissed, Review(Status.DISMISSED))
    )
    # Only an answer that had votes before can have an auto example to withdraw.
    on_rated = [vote for each, vote in news.items() if each.answer and each.answer.has_votes]
    auto_approval.withdraw_where_disliked(project, [v for v in on_rated if v.is_negative])
    auto_approval.approve(project, auto_approval.switched_on(project, to_approve.values()))
    return [_result(each, votes[each]) if isinstance(each, Admitted) else each for each in outcomes]


def _index_words(votes: Mapping[Admitted, Existing]) -> None:
    """Makes the votes searchable at once, also on an answer that the worker has not indexed yet."""
    answers, reasons, without_reason = {}, [], []
    for admitted, vote in votes.items():
        answer = admitted.answer or Answer("")
        if answer.question is not None and not answer.is_indexed:
            answers[answer.id] = answer.question, answer.answer
        old_reason = admitted.existing.reason if admitted.existing else None
        if vote.reason and vote.reason != old_reason:
            reasons.append(Texts(vote.row.id, vote.reason, answer.question, answer.answer))
        elif old_reason and not vote.reason:
            without_reason.append(vote.row.id)
    MESSAGE_WORDS.store(answers)
    vote_search.index_reasons(reasons)
    FEEDBACK_WORDS.delete(without_reason)


def _is_news(admitted: Admitted, vote: Existing) -> bool:
    """Auto-approval looks only at a vote that is new, flipped, or no longer anonymous."""
    old, new = admitted.existing and admitted.existing.row, vote.row
    return not old or (old.feedback_type, old.anonymous) != (new.feedback_type, new.anonymous)


def _new_vote(admitted: Admitted) -> Existing:
    """Makes a vote that has no id yet."""
    given, answer, chat = admitted.given, admitted.answer, admitted.chat
    row = VoteRow(
        id=0,
        public_id=given.public_id or new_public_id(),
        message_id=answer.id if answer else None,
        conversation_id=chat.id if chat else None,
        voter_id=admitted.voter_id,
        feedback_type=given.feedback_type,
        anonymous=admitted.anonymous,
        agent_id=answer.agent_id if answer else None,
        review=Review(),
    )
    cast_at = given.cast_at or utc_now()
    return Existing(row, text.none_if_blank(given.reason), given.origin, cast_at, cast_at)


def _insert(project: Project, votes: Mapping[Admitted, Existing]) -> None:
    """Stores the new votes, and gives each its id."""
    rows = [
        {
            "project_id": project.id,
            "public_id": vote.row.public_id,
            "message_id": vote.row.message_id,
            "conversation_id": vote.row.conversation_id,
            "voter_id": vote.row.voter_id,
            "anonymous": vote.row.anonymous,
            "origin": vote.origin,
            "feedback_type": vote.row.feedback_type,
            "reason": vote.reason,
            "agent_id": vote.row.agent_id,
            "model": each.answer.model if each.answer else None,
            "status": vote.row.review.status,
            "golden_example_id": vote.row.example_id,
            "created_at": vote.created_at,
            "updated_at": vote.updated_at,
        }
        for each, vote in votes.items()
    ]
    ids = bulk.insert(Feedback, rows, "public_id")
    for vote in votes.values():
        vote.row.id = ids[vote.row.public_id]
    with events.announcing(project) as log:
        log.created_votes.update(ids.values())


def _replace(project: Project, admitted: Sequence[Admitted]) -> dict[Admitted, Existing]:
    """Stores the votes that take an earlier one's place, and returns them as they are now."""
    changes = {e: (e.existing, _replacement(e, e.existing)) for e in admitted if e.existing}
    vote_changes.store(project, list(changes.values()))
    return {each: new for each, (_, new) in changes.items()}


def _replacement(admitted: Admitted, old: Existing) -> Existing:
    given = admitted.given
    if not admitted.is_latest:
        # So that a row from between the two times does not count as the latest.
        return replace(old, updated_at=max(old.updated_at, given.cast_at or old.updated_at))
    flipped = given.feedback_type is not old.row.feedback_type
    anonymous = admitted.anonymous and (flipped or old.row.anonymous)
    return replace(
        old,
        row=replace(old.row, feedback_type=given.feedback_type, anonymous=anonymous),
        reason=old.reason
        if given.keeps_reason and not flipped
        else text.none_if_blank(given.reason),
        origin=given.origin,
        updated_at=given.cast_at or utc_now(),
    )


def _result(admitted: Admitted, vote: Existing) -> Cast:
    given, old, review = admitted.given, admitted.existing, vote.row.review
    if old is None:
        effect = Effect.CREATED
    elif (old.row.feedback_type, old.reason) == (vote.row.feedback_type, vote.reason):
        effect = Effect.UNCHANGED
    else:
        effect = Effect.CHANGED
    stored = StoredVote(
        id=vote.row.public_id,
        message_id=given.message_id,
        conversation_id=vote.chat_name or (admitted.chat.name if admitted.chat else None),
        user_id=given.identity.user_id if given.identity else None,
        feedback_type=vote.row.feedback_type,
        reason=vote.reason,
        status=review.status,
        created_at=vote.created_at,
        updated_at=vote.updated_at,
        reviewed_by=review.reviewed_by,
        reviewed_at=review.reviewed_at,
    )
    return Cast(vote.row, stored, effect)

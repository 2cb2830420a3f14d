"""Plays the sample cases through the services: chats, votes, and then their reviews."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from random import Random

from app.demo.backdating import as_of
from app.demo.sample import SUPPORT_AGENT, Case, sample
from app.lib.outcomes import unwrap
from app.models.base import utc_now
from app.models.feedback import Feedback, FeedbackType, Origin, SignalKind
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.services.chats.end_users import Identity, Proof, Voter
from app.services.chats.messages import MessageInput
from app.services.golden import examples as golden_examples
from app.services.projects.permissions import Actor
from app.services.review import api_approval, decisions, inbox_actions
from app.services.review.approval import Choice
from app.services.review.vote_rows import VoteRow
from app.services.votes import casting, recording, signals
from app.services.votes import queries as vote_queries
from app.services.votes.inputs import VoteInput

_SEED = 7
_CUSTOMERS = 180
_MODEL_CHANGED = timedelta(days=26)
_SIGNAL_EVERY = 3
_MOST_UNRATED_PER_VOTE = 3


@dataclass(frozen=True)
class _Chat:
    case: Case
    id: str
    question: str
    feedback_type: FeedbackType
    reason: str
    voter: Voter
    at: datetime
    signal: SignalKind | None


class History:
    def __init__(self, project: Project, reviewers: Sequence[Actor]) -> None:
        self._project, self._reviewers = project, reviewers
        self._random = Random(_SEED)
        self._now = utc_now()
        self._documents = {document.id: document for document in sample().documents}
        self._examples: dict[str, GoldenExample] = {}

    def play(self, founded: datetime) -> None:
        cases = sample().cases
        corrections = {case.correction for case in cases}
        with as_of(founded):
            for name, content in sample().golden.items():
                if name not in corrections:
                    self._examples[name] = golden_examples.create(self._reviewers[0], content)
        reviews = [
            (self._review_time(case, vote), case, vote)
            for case, vote in self._vote([case for case in cases if not case.uses])
            if case.correction or case.dismissal or case.approved
        ]
        # In order of time, which is how the audit log reads.
        for moment, case, vote in sorted(reviews, key=lambda planned: planned[0]):
            with as_of(moment):
                self._review(case, vote)
        self._vote([case for case in cases if case.uses])

    def _chats(self, case: Case) -> Iterator[_Chat]:
        for feedback_type, lines in (
            (FeedbackType.POSITIVE, case.up),
            (FeedbackType.NEGATIVE, case.down),
        ):
            for number, (question, reason) in enumerate(lines.items()):
                voter = self._customer()
                yield _Chat(
                    case=case,
                    id=f"sample-{self._random.getrandbits(40):010x}",
                    question=question,
                    feedback_type=feedback_type,
                    reason=reason,
                    voter=voter,
                    at=self._moment(*case.days_ago),
                    signal=None if number % _SIGNAL_EVERY else case.signal,
                )

    def _moment(self, oldest: int, newest: int) -> datetime:
        # The shop is growing, so recent days are busier.
        days = newest + (oldest - newest) * self._random.random() ** 1.3
        return self._now - timedelta(days=days)

    def _unrated(self, chats: list[_Chat]) -> Iterator[_Chat]:
        """Most customers do not vote, and they ask what the voters ask."""
        for chat in chats:
            for number in range(self._random.randint(0, _MOST_UNRATED_PER_VOTE)):
                when = self._moment(*chat.case.days_ago)
                yield replace(chat, id=f"{chat.id}-{number}", voter=self._customer(), at=when)

    def _customer(self) -> Voter:
        customer = f"customer-{self._random.randint(1, _CUSTOMERS)}"
        return Voter(Identity.of(customer, None, f"{customer}@example.com"), Proof.CREDENTIAL)

    def _vote(self, cases: list[Case]) -> list[tuple[Case, Feedback]]:
        chats = [chat for case in cases for chat in self._chats(case)]
        answers = list(map(self._message, [*chats, *self._unrated(chats)]))
        for recorded in recording.record_many(self._project, answers):
            unwrap(recorded)
        for chat in chats:
            if chat.signal:
                self._signal(chat, chat.signal)
        outcomes = casting.cast_many(self._project, list(map(_vote_input, chats)))
        ids = [unwrap(outcome).vote.id for outcome in outcomes]
        by_id = {vote.public_id: vote for vote in vote_queries.find_all(self._project, ids)}
        cast = [by_id[public_id] for public_id in ids]
        for vote in cast:
            if example := vote.golden_example:
                example.created_at = example.updated_at = vote.created_at
        return [(chat.case, vote) for chat, vote in zip(chats, cast, strict=True)]

    def _message(self, chat: _Chat) -> MessageInput:
        case = chat.case
        example = self._examples[case.uses] if case.uses else None
        source = self._documents[case.source] if case.source else None
        older = case.agent == SUPPORT_AGENT and self._now - chat.at > _MODEL_CHANGED
        return MessageInput(
            id=chat.id,
            question=chat.question,
            answer=(example.answer if example else case.answer) or "",
            user_id=chat.voter.identity.user_id,
            user_email=chat.voter.identity.email,
            agent_id=case.agent,
            model="sample-model-1" if older else "sample-model-2",
            history=case.history,
            sources=[{"id": source.id, "title": source.title, "url": source.url}]
            if source
            else None,
            golden_example_ids=[example.public_id] if example else None,
            created_at=chat.at,
        )

    def _signal(self, chat: _Chat, kind: SignalKind) -> None:
        reason = chat.case.edit or chat.reason
        sent = signals.Sent(voter=chat.voter, message_id=chat.id, kind=kind, reason=reason)
        with as_of(chat.at):
            unwrap(signals.send_many(self._project, [sent])[0])

    def _review_time(self, case: Case, vote: Feedback) -> datetime:
        if case.reviewed_days_ago:
            return self._now - timedelta(days=case.reviewed_days_ago)
        return vote.created_at + timedelta(hours=self._random.triangular(0.5, 48, 3))

    def _review(self, case: Case, vote: Feedback) -> None:
        reviewer = self._random.choice(self._reviewers)
        if case.dismissal:
            decisions.dismiss(reviewer, [VoteRow.of(vote)], case.dismissal, case.cause)
        elif case.correction is None:
            api_approval.resolve(reviewer, vote)
        else:
            if case.correction not in self._examples:
                self._examples[case.correction] = golden_examples.create(
                    reviewer,
                    sample().golden[case.correction],
                    message=vote.message,
                    standalone=False,
                )
            choice = Choice(join=self._examples[case.correction])
            extras = inbox_actions.Extras(
                teach=True, cause=case.cause, keep_disliked=True, supersede=True
            )
            inbox_actions.approve(reviewer, vote, choice, None, extras)


def _vote_input(chat: _Chat) -> VoteInput:
    return VoteInput(
        voter=chat.voter,
        feedback_type=chat.feedback_type,
        origin=Origin.FEEDBACK,
        reason=chat.reason,
        message_id=chat.id,
        cast_at=chat.at,
    )

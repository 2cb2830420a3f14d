"""Random sequences of votes and decisions, with the rules checked after each step."""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from app.errors import GoldloopError
from app.models.base import db
from app.models.chats import TextState
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.models.golden import GoldenExample, State
from app.models.transactions import writing
from app.services.chats import messages
from app.services.chats.end_users import Identity, Proof, Voter
from app.services.golden import examples as golden
from app.services.golden.edits import Edit, content_of
from app.services.insights import stats
from app.services.projects import projects
from app.services.projects.permissions import member_actor
from app.services.review import decisions as review
from app.services.review import inbox_actions as decisions
from app.services.review import undo
from app.services.staff import accounts, members
from app.services.votes import casting as votes
from app.services.votes import queries as feedback
from app.services.votes import rollups as counts
from app.services.votes import vote_changes
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.inputs import Ballot
from tests.support import databases
from tests.support.team import Team

MESSAGES = st.sampled_from(["m1", "m1", "m2", "late"])
USERS = st.sampled_from(["u1", "u2", "u3", "visitor"])
PICK = st.integers(0, 7)
ANSWERS = st.sampled_from([None, "Original.", "Corrected.", "Corrected again."])
START = datetime(2026, 5, 4, tzinfo=UTC)
BALLOTS = st.tuples(
    USERS,
    MESSAGES,
    st.sampled_from(FeedbackType),
    st.sampled_from([None, "because"]),
    st.integers(0, 100),
)


def identity(user):
    return Identity.of(user, "device" if user == "visitor" else None)


def ballot(user, message_id, feedback_type, reason, hours):
    proof = Proof.HEADERS_FROM_ALLOWED_ORIGIN if user == "visitor" else Proof.CREDENTIAL
    return Ballot(
        voter=Voter(identity(user), proof),
        message_id=message_id,
        feedback_type=feedback_type,
        reason=reason,
        origin=Origin.FEEDBACK,
        may_come_early=True,
        cast_at=START + timedelta(hours=hours),
    )


class Desk(RuleBasedStateMachine):
    app = None

    def __init__(self):
        super().__init__()
        databases.empty(self.app)
        team = Team(self.app, "acme/support")
        email = team.member("admin")
        self.context = self.app.app_context()
        self.context.push()
        self.project = projects.get(team.path)
        self.actor = member_actor(members.find(self.project, accounts.find(email)))
        # What each voter last said, kept apart from the code under test.
        self.said = {}

    def teardown(self):
        self.context.pop()

    def all(self, model):
        return db.session.scalars(sa.select(model).order_by(model.id)).all()

    def act_on(self, model, pick, action):
        with suppress(GoldloopError), writing(self.project):
            if rows := self.all(model):
                action(rows[pick % len(rows)])

    def human_examples(self):
        return {e.id: content_of(e) for e in self.all(GoldenExample) if not e.is_auto}

    @initialize(negative=st.booleans(), first=st.lists(BALLOTS, min_size=2, max_size=4))
    def start(self, negative, first):
        self.switch(True, negative)
        self.record("m1", None)
        self.record("m2", None)
        self.vote(first)

    @rule(positive=st.booleans(), negative=st.booleans())
    def switch(self, positive, negative):
        with writing(self.project):
            projects.change_settings(
                self.actor, auto_approve_positive=positive, auto_approve_negative=negative
            )

    @rule(message_id=st.just("late"), owner=st.sampled_from([None, "u1"]))
    def record(self, message_id, owner):
        given = messages.MessageInput(
            id=message_id, question=f"About {message_id}?", answer="Original.", user_id=owner
        )
        with writing(self.project):
            if messages.record(self.project, given).is_new and owner:
                self.said = {
                    k: v for k, v in self.said.items() if k[1] != message_id or k[0] == owner
                }

    @rule(batch=st.lists(BALLOTS, min_size=1, max_size=3))
    def vote(self, batch):
        before = self.human_examples()
        with writing(self.project):
            outcomes = votes.cast_many(self.project, [ballot(*each) for each in batch])
        for each, outcome in zip(batch, outcomes, strict=True):
            if not isinstance(outcome, GoldloopError):
                self.said[each[:2]] = each[2:4]
        assert self.human_examples() == before

    @rule(user=USERS, message_id=MESSAGES)
    def withdraw(self, user, message_id):
        before = self.human_examples()
        with writing(self.project):
            if vote := votes.own(self.project, identity(user), message_id):
                vote_changes.withdraw(vote)
        self.said.pop((user, message_id), None)
        assert self.human_examples() == before

    @rule(pick=PICK, answer=ANSWERS)
    def resolve(self, pick, answer):
        self.act_on(Feedback, pick, lambda vote: review.resolve(self.actor, vote, answer))

    @rule(pick=PICK, answer=ANSWERS, settle_all=st.booleans(), also=st.lists(PICK, max_size=1))
    def approve(self, pick, answer, settle_all, also):
        def action(vote):
            rows = self.all(Feedback)
            others = [rows[n % len(rows)] for n in also if rows[n % len(rows)] is not vote]
            decisions.approve(
                self.actor,
                vote,
                decisions.Approval(answer=answer, settle_all=settle_all, also=others),
            )

        self.act_on(Feedback, pick, action)

    @rule(
        pick=PICK,
        action=st.sampled_from(
            [review.dismiss, review.restore, review.reopen, decisions.approve_as_it_stands]
        ),
    )
    def decide(self, pick, action):
        self.act_on(Feedback, pick, lambda vote: decisions.for_each(self.actor, [vote], action))

    @rule()
    def undo(self):
        with writing(self.project), suppress(GoldloopError):
            undo.undo_latest(self.actor, self.actor.user)

    @rule(pick=PICK)
    def delete(self, pick):
        def action(vote):
            del self.said[vote.voter.external_id, vote.message.external_id]
            review.delete(self.actor, vote)

        self.act_on(Feedback, pick, action)

    @rule(
        pick=PICK,
        edit=st.sampled_from(
            [
                None,
                {"approval": "human"},
                {"state": "retired"},
                {"state": "active"},
                {"answer": "Edited."},
            ]
        ),
    )
    def change_example(self, pick, edit):
        if edit:
            self.act_on(
                GoldenExample,
                pick,
                lambda example: golden.edit(self.actor, example, Edit(**edit)),
            )
        else:
            self.act_on(GoldenExample, pick, lambda example: golden.delete(self.actor, example))

    @invariant()
    def the_rules_hold(self):
        db.session.rollback()
        rows, examples = self.all(Feedback), self.all(GoldenExample)
        stored = [
            ((v.voter.external_id, v.message.external_id), (v.feedback_type, v.reason))
            for v in rows
        ]
        assert sorted(stored, key=str) == sorted(self.said.items(), key=str)
        for vote in rows:
            check_vote(vote, examples, rows)
        for example in examples:
            check_example(example, rows)
        check_counts(self.project, rows)


def check_vote(vote, examples, rows):
    decided = vote.status in (Status.REVIEWED, Status.DISMISSED)
    assert (vote.reviewed_at is not None) == decided
    if vote.status is Status.AUTO_APPROVED:
        assert vote.golden_example
        assert not vote.anonymous
        assert vote.message.text_state is TextState.RECORDED
    elif vote.golden_example:
        assert (vote.status, vote.golden_example.is_auto) == (Status.REVIEWED, False)
    made = {example.id for example in examples if example.message_id == vote.message_id}
    joined = {v.golden_example_id for v in rows if v.message_id == vote.message_id}
    assert len((made | joined) - {None}) <= 1


def check_example(example, rows):
    assert (example.answer is None) == (example.state is State.DRAFT)
    if not example.is_auto:
        return
    supporters = [vote for vote in rows if vote.golden_example is example]
    assert {vote.is_negative for vote in supporters} == {example.state is State.DRAFT}
    on_its_answer = [vote for vote in rows if vote.message_id == example.message_id]
    standing = [
        v
        for v in on_its_answer
        if v.is_negative and not v.anonymous and v.status is not Status.DISMISSED
    ]
    assert example.state is State.DRAFT or not standing


def check_counts(project, rows):
    since, until = START + timedelta(hours=20), START + timedelta(hours=80)
    within = [vote for vote in rows if since <= vote.created_at < until]
    reasoned = [vote for vote in rows if vote.reason]
    for wanted, expected in (
        (FeedbackFilter(), rows),
        (FeedbackFilter(since=since, until=until), within),
        (FeedbackFilter(search="because"), reasoned),
    ):
        assert +counts.by_status(project, wanted) == Counter(vote.status for vote in expected)
        negative = replace(wanted, feedback_type=FeedbackType.NEGATIVE)
        assert feedback.count(project, negative) == sum(vote.is_negative for vote in expected)
        newest = sorted(expected, key=lambda vote: (vote.created_at, vote.id), reverse=True)
        assert feedback.page(project, wanted, limit=2, offset=1).items == newest[1:3]
    assert stats.golden_examples_count(project) == len({v.golden_example_id for v in rows} - {None})


def test_the_rules_hold_and_the_stats_equal_a_recount(app):
    Desk.app = app
    run_state_machine_as_test(
        Desk,
        settings=settings(
            max_examples=int(os.environ.get("GOLDLOOP_TEST_SEQUENCES", "10")),
            stateful_step_count=25,
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )

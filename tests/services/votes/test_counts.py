"""Lists and counts of votes against plain counting."""

import random
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product

import sqlalchemy as sa

from app.models.base import db
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.retrieval.word_index import FEEDBACK_WORDS
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import NONE, FeedbackFilter
from app.services.votes.queries import Order

START = datetime(2026, 3, 25, tzinfo=UTC)


def ids(votes):
    return [vote.id for vote in votes]


def scatter(project, number):
    chance, rows = random.Random(7), []
    for _ in range(number):
        # Many fall on the last instant of a quarter of an hour.
        at = START + timedelta(
            minutes=15 * chance.randrange(960), microseconds=-chance.randrange(2)
        )
        status = chance.choice(list(Status))
        decided = status in (Status.REVIEWED, Status.DISMISSED)
        rows.append(
            Feedback(
                project_id=project.id,
                origin=Origin.TENANTS,
                feedback_type=chance.choice(list(FeedbackType)),
                status=status,
                agent_id=chance.choice([None, "billing"]),
                created_at=at,
                reviewed_at=at + timedelta(minutes=chance.randrange(900)) if decided else None,
            )
        )
    db.session.add_all(rows)
    db.session.flush()
    return rows


def test_deep_pages_are_the_same_as_skipping_rows(team):
    with team.operating() as operator:
        oldest = sorted(
            scatter(operator.project, 4400), key=lambda vote: (vote.created_at, vote.id)
        )
        negative = [vote for vote in oldest if vote.is_negative]
        for wanted, rows in (
            (FeedbackFilter(), oldest),
            (FeedbackFilter(feedback_type=FeedbackType.NEGATIVE), negative),
        ):
            for order, ordered in ((Order.OLDEST, rows), (Order.NEWEST, rows[::-1])):
                for offset in (2000, 2111, len(rows) - 1, len(rows)):
                    page = vote_queries.summaries(operator.project, wanted, 300, offset, order)
                    assert ids(page) == ids(ordered[offset : offset + 300])


def test_a_search_pages_and_counts_alike_for_common_rare_and_clustered_words(team, other_team):
    with other_team.operating() as operator:
        FEEDBACK_WORDS.store(
            {vote.id: ["common rare early"] for vote in scatter(operator.project, 9)}
        )
    with team.operating() as operator:
        project = operator.project
        oldest = sorted(scatter(project, 900), key=lambda vote: (vote.created_at, vote.id))
        holders = {"common": oldest[::3], "rare": oldest[::170], "early": oldest[:40]}
        holders["comm earl"] = oldest[:40:3]
        texts = {v.id: [w for w, votes in holders.items() if v in votes] for v in oldest}
        FEEDBACK_WORDS.store({key: ["uncommon", *words] for key, words in texts.items()})
        # An entry that is replaced must not count twice, or for its old words.
        FEEDBACK_WORDS.store({vote.id: texts[vote.id] for vote in oldest[:9]})
        holders["uncommon"] = [oldest[0], *oldest[9:]]
        db.session.execute(sa.delete(Feedback).filter_by(id=oldest[0].id))
        oldest[3].status, oldest[3].feedback_type = Status.DISMISSED, FeedbackType.NEGATIVE

        for (search, votes), kind in product(holders.items(), (None, FeedbackType.NEGATIVE)):
            wanted = FeedbackFilter(search=search, feedback_type=kind)
            hits = [vote for vote in votes[1:] if kind in (None, vote.feedback_type)]
            assert vote_queries.count_by_status(project, wanted) == Counter(
                vote.status for vote in hits
            )
            for order, ordered in ((Order.OLDEST, hits), (Order.NEWEST, hits[::-1])):
                for offset, asked in product((0, 7), (wanted, replace(wanted, row_by_row=True))):
                    page = vote_queries.summaries(project, asked, 5, offset, order)
                    assert ids(page) == ids(ordered[offset : offset + 5])


def test_counts_of_two_filters_equal_a_recount(team):
    with team.operating() as operator:
        votes, chance = scatter(operator.project, 300), random.Random(1)
        for vote in votes:
            vote.reason = chance.choice([None, None, "Slow"])
            vote.cause = chance.choice([None, None, "outdated"])
            vote.origin = chance.choice([Origin.IMPORT, Origin.IMPORT, Origin.REVIEWER])
        db.session.flush()
        tests = {
            ("has_reason", False): lambda vote: not vote.reason,
            ("cause", NONE): lambda vote: not vote.cause,
            ("by_users", True): lambda vote: vote.origin != Origin.REVIEWER,
            ("decided", True): lambda vote: vote.reviewed_at,
            ("agent_id", "billing"): lambda vote: vote.agent_id,
        }
        for pair in product(tests, repeat=2):
            kept = [vote for vote in votes if all(tests[each](vote) for each in pair)]
            counted = vote_queries.count_by_status(operator.project, FeedbackFilter(**dict(pair)))
            assert counted == Counter(vote.status for vote in kept), pair
            assert vote_queries.count(operator.project, FeedbackFilter(**dict(pair))) == len(kept)

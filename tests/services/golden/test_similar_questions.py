from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.models.base import db
from app.models.embeddings import Embedding
from app.retrieval import embeddings
from app.retrieval.matching import neighbours
from app.retrieval.matching.grouping import MEMBERS_AVERAGED
from app.services.topics import sampling
from tests.support.matching import LOCK, group, record_questions
from tests.support.scripted_model import Refuse
from tests.support.team import ok

NEAR, NEARER = "Is there a way to lock a lost card?", "How can I lock my card?"


def similar(team, example, **query):
    address = f"/golden-examples/{example['id']}/similar-questions"
    items = ok(team.api.get(address, query_string=query))["items"]
    return [(each["question"], each["count"]) for each in items]


def stored(team):
    with team.app.app_context():
        return db.session.scalars(sa.select(Embedding.vector).where(Embedding.message_id > 0)).all()


def test_the_nearest_recorded_questions_come_with_their_counts(team, other_team):
    example = team.add_example(LOCK, phrasings=["Lock my card please"])
    record_questions(other_team, "How should I lock my card?")
    record_questions(team, NEAR, NEARER.lower(), NEARER, LOCK, "lock my card please!", "Who won?")
    assert similar(team, example) == [(NEARER, 2), (NEAR, 1)]
    assert similar(team, example, limit=1) == [(NEARER, 2)]
    assert team.examples()[0]["phrasings"] == ["Lock my card please"]


def test_it_needs_the_right_to_read_feedback_and_an_example_of_this_project(team, other_team):
    address = f"/golden-examples/{team.add_example(LOCK)['id']}/similar-questions"
    assert team.client(team.key_with("golden.read")).get(address).status_code == 403
    assert other_team.api.get(address).status_code == 404


def test_what_cannot_become_a_phrasing_is_not_proposed(team):
    example = team.add_example(LOCK, agent_id="bank")
    team.add_example("How do I lock my bike?", agent_id="bank")
    record_questions(team, "How do I lock my bike?", "And how do I lock the card?", LOCK * 30, NEAR)
    record_questions(team, NEARER, agent_id="shop")
    assert similar(team, example) == [(NEAR, 1)]


def test_the_default_model_proposes_a_question_that_shares_no_word(encoder, team):
    example = team.add_example("Can I bring my dog into the store?")
    team.record("m1", "Are pets allowed inside?")
    assert ok(team.api.get("/matching/status"))["pending"] == 2
    record_questions(team, "When do you open?")
    assert ok(team.api.get("/matching/status"))["pending"] == 1
    assert similar(team, example) == [("Are pets allowed inside?", 1)]


def test_only_the_latest_answers_and_those_that_start_a_topic_keep_a_vector(
    encoder, team, configure
):
    configure(recorded_questions=2)
    example = team.add_example(LOCK)
    record_questions(team, *[NEARER] * (MEMBERS_AVERAGED + 2))
    record_questions(team, NEAR, "When do you open?")
    assert (similar(team, example), len(stored(team))) == ([(NEAR, 1)], MEMBERS_AVERAGED + 2)


@pytest.mark.parametrize("voted_by_another", [False, True])
def test_erasure_takes_a_users_questions_and_their_vectors(team, voted_by_another):
    example = team.add_example(LOCK)
    if voted_by_another:
        team.vote("negative", "ann", question=NEAR, answer="No.")
        team.vote("negative", "bob")
        record_questions(team)
    else:
        record_questions(team, NEAR, user_id="ann")
    assert similar(team, example) == [(NEAR, 1)]
    assert team.api.delete("/end-users/ann").status_code < 300
    assert (similar(team, example), stored(team)) == ([], [])


def test_a_question_that_changes_while_it_is_embedded_gets_no_old_vector(team, monkeypatch):
    example = team.add_example(LOCK)
    team.vote("negative", question=NEAR, answer="No.")
    record_questions(team)
    team.api.delete("/end-users/u1")
    team.record("m2", NEARER, user_id="ann")
    embed = neighbours.word_vectors_of

    def erase_then_embed(texts):
        monkeypatch.undo()
        assert team.api.delete("/end-users/ann").status_code < 300
        return embed(texts)

    monkeypatch.setattr(neighbours, "word_vectors_of", erase_then_embed)
    record_questions(team)
    assert (similar(team, example), stored(team)) == ([], [])


def test_a_server_embeds_each_question_once_and_a_refused_one_holds_up_no_other(
    team, model, configure
):
    configure(embedding_model="openai/a", embedding_api_base=model.url)
    model.embed = lambda text: Refuse(400) if text == "?!" * 9 else [len(text), 1, ord(text[0])]
    record_questions(team, NEAR, "?!" * 9, NEAR, NEARER)
    team.rated(question=NEAR)
    group(team)
    assert (model.embedded.count(NEAR), model.embedded.count(NEARER)) == (1, 1)
    assert [vector is None for vector in stored(team)].count(True) == 1
    assert ok(team.api.get("/matching/status")) == {
        "model": "openai/a",
        "state": "ready",
        "pending": 0,
    }


def test_a_busy_day_has_only_its_sample_and_its_rated_questions_embedded(
    team, model, configure, monkeypatch
):
    configure(embedding_model="openai/a", embedding_api_base=model.url)
    model.embed = lambda text: [len(text), 1, ord(text[-2])]
    monkeypatch.setattr(sampling, "ANSWERS_PER_DAY", 4)
    unrated = [f"Where is order {number}?" for number in range(40)]
    team.rated(question=NEAR)
    record_questions(team, *unrated)
    embedded = [text for text in model.embedded if text in unrated]
    assert len(embedded) < 20
    assert model.embedded.count(NEAR) == 1
    assert len(stored(team)) == len(embedded) + 1
    assert ok(team.api.get("/matching/status"))["pending"] == 0


def test_a_question_that_was_grouped_during_an_outage_gets_its_vector_afterwards(
    team, model, configure, monkeypatch
):
    configure(embedding_model="openai/a", embedding_api_base=model.url)
    monkeypatch.setattr(embeddings, "RETRY_AFTER", timedelta())
    model.embed = lambda text: Refuse(401) if text == NEAR else [len(text), 1, ord(text[0])]
    record_questions(team, NEAR)
    status = ok(team.api.get("/matching/status"))
    assert (status["state"], status["pending"]) == ("fallback", 1)
    model.embed = lambda text: [len(text), 1, ord(text[0])]
    record_questions(team)
    status = ok(team.api.get("/matching/status"))
    assert (status["state"], status["pending"]) == ("ready", 0)

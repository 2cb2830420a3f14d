"""Matching and search with the real default model."""

import pytest

from app.jobs.embeddings import embed_texts
from app.retrieval.encoders import default
from tests.support.matching import ask, found
from tests.support.team import ok

pytestmark = pytest.mark.usefixtures("encoder")

RETURNS, DOG = "How long do I have to return an item?", "Can I bring my dog into the store?"
DEADLINE = "Is there a deadline for sending something back?"


def status(team):
    return ok(team.api.get("/matching/status"))


def test_a_rewording_with_other_words_is_found_as_soon_as_the_example_is_approved(team):
    returns, dog = (team.add_example(question)["id"] for question in (RETURNS, DOG))
    assert found(team, DEADLINE) == [(returns, "related")]
    assert found(team, "I'm coming by with my labrador, is that OK?") == [(dog, "related")]
    assert found(team, "Which vaccines do children need?") == []


def test_a_restart_embeds_only_the_question_and_scores_it_the_same(app, team, monkeypatch):
    team.add_example(RETURNS, phrasings=["Return period"])
    before = ask(team, DEADLINE)
    assert status(team) == {"model": default.NAME, "state": "ready", "pending": 2}
    with app.app_context():
        embed_texts()
    assert status(team)["pending"] == 0

    embedded, encode = [], default.encode
    monkeypatch.setattr(
        default, "encode", lambda at, texts: embedded.extend(texts) or encode(at, texts)
    )
    app.extensions["process_cache"].clear()
    assert ask(team, DEADLINE) == before
    assert embedded == [DEADLINE]


def test_questions_in_another_script_are_not_all_alike(team):
    id = team.add_example("如何锁定我的银行卡")["id"]
    assert found(team, "请问如何锁定银行卡")[0][0] == id
    assert found(team, "今天北京天气怎么样") == []


def test_documents_are_indexed_again_after_an_upgrade(app, team, configure):
    configure(embedding_model="builtin")
    pets = "Animals are welcome in all our shops, as long as they are on a lead."
    ok(team.api.post("/documents", json={"title": "Pets", "text": pets}), 201)
    with app.app_context():
        embed_texts()
    configure(embedding_model=None)
    assert status(team)["pending"] == 1
    with app.app_context():
        embed_texts()
    assert status(team)["pending"] == 0

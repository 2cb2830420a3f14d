import zlib
from datetime import timedelta

import numpy as np
import pytest
import sqlalchemy as sa

from app.jobs.embeddings import embed_texts
from app.models.base import db
from app.models.embeddings import Embedding
from app.retrieval import embedders, embeddings
from tests.support.matching import LOCK, found
from tests.support.scripted_model import Refuse
from tests.support.team import QUESTION, ok
from tests.support.waiting import eventually

NONSENSE = "zzz qqq"


def twinning(twin, width=64):
    """A model to which the nonsense means `twin`, and all other texts are unrelated."""

    def embed(text):
        seed = zlib.crc32((twin if text == NONSENSE else text).encode())
        return np.random.default_rng(seed).normal(size=width).tolist()

    return embed


@pytest.fixture
def use(app, model, configure, monkeypatch):
    monkeypatch.setattr(embeddings, "RETRY_AFTER", timedelta())

    def change_and_index(name, embed):
        model.embed, model.embedded = embed, []
        configure(embedding_model=f"openai/{name}", embedding_api_base=model.url)
        with app.app_context():
            embed_texts()

    return change_and_index


def stored_widths(app):
    with app.app_context():
        stored = db.session.scalars(sa.select(Embedding.vector).where(Embedding.example_id > 0))
        return [len(embedders.from_bytes(vector)) for vector in stored]


def test_only_the_current_models_vectors_take_part(team, use):
    ids = {question: team.add_example(question)["id"] for question in (LOCK, QUESTION)}
    assert found(team, NONSENSE) == []
    for name, twin, width in (("a", LOCK, 64), ("b", QUESTION, 64), ("c", LOCK, 96)):
        use(name, twinning(twin, width))
        assert found(team, NONSENSE) == [(ids[twin], "related")]
        assert stored_widths(team.app) == [width, width]


def test_a_failure_half_way_shows_resumes_and_leaves_matching_working(team, model, use):
    ids = [team.add_example(question)["id"] for question in (LOCK, QUESTION, "Where are you?")]
    viewer = team.login("viewer")

    def refusing(text):
        return Refuse(401) if text == QUESTION else twinning(LOCK)(text)

    for done in ("0 of 3", "1 of 3", "2 of 3"):
        use("a", refusing)
        progress = viewer.get("library/indexing").text_of("#indexing")
        assert done in progress
        assert "GOLDLOOP_EMBEDDING_API_KEY" in progress
    assert found(team, QUESTION)[0] == (ids[1], "exact")

    use("a", twinning(LOCK))
    assert model.embedded == [QUESTION]
    assert "all ready" in viewer.get("library").text_of("#indexing")


def test_a_model_that_is_down_is_not_asked_for_every_match(team, model, use):
    id = team.add_example(LOCK)["id"]
    use("a", twinning(LOCK))
    asked = []
    model.embed = lambda text: asked.append(text) or Refuse(500)
    assert [found(team, LOCK), found(team, LOCK.lower())] == [[(id, "exact")]] * 2
    assert set(asked) == {LOCK}


def test_a_model_that_changes_size_under_one_name_is_indexed_afresh(team, use):
    id = team.add_example(LOCK)["id"]
    use("a", twinning(LOCK))
    team.add_example()
    use("a", twinning(LOCK, 96))
    assert found(team, LOCK) == [(id, "exact")]
    use("a", twinning(LOCK, 96))
    assert stored_widths(team.app) == [96, 96]
    assert found(team, NONSENSE) == [(id, "related")]


def test_vectors_go_with_their_text_and_only_new_text_is_embedded(app, team, model, use):
    address = f"/golden-examples/{team.add_example(LOCK, phrasings=['Freeze it'])['id']}"
    use("a", twinning(LOCK))
    ok(team.api.patch(address, json={"phrasings": ["Freeze it", "Block it"], "answer": "New"}))
    use("a", twinning(LOCK))
    assert model.embedded == ["Block it"]
    ok(team.api.patch(address, json={"question": QUESTION}))
    assert len(stored_widths(app)) == 2
    assert found(team, NONSENSE) == []
    ok(team.api.patch(address, json={"phrasings": []}))
    assert stored_widths(app) == []


def test_the_worker_embeds_in_the_background(app, team, use, request):
    use("a", twinning(LOCK))
    id = team.add_example(LOCK)["id"]
    request.getfixturevalue("worker")
    eventually(lambda: found(team, NONSENSE) == [(id, "related")])


def test_a_rate_limit_loses_no_finished_batch(team, model, use, configure):
    configure(embedding_batch_size=4)
    team.add_example(LOCK, phrasings=[f"Lock card {number}" for number in range(30)])
    paid_for = []

    def three_batches(text):
        return Refuse(429) if len(model.embedded) >= 12 else twinning(LOCK)(text)

    for _ in range(5):
        use("a", three_batches)
        paid_for += model.embedded
    assert len(stored_widths(team.app)) == 31
    assert len(paid_for) == len(set(paid_for))


@pytest.mark.parametrize("status", [400, 413, 422])
def test_the_batch_shrinks_to_what_the_server_takes(team, model, use, status):
    team.add_example(LOCK, phrasings=[f"Lock card {number}" for number in range(30)])
    sizes = []
    model.refuse_batch = lambda texts: sizes.append(len(texts)) or (len(texts) > 10 and status)
    use("a", twinning(LOCK))
    assert len(stored_widths(team.app)) == 31
    assert [size for size in sizes if size > 10] == [24, 12]


def test_a_model_that_cannot_be_loaded_leaves_the_builtin_one_and_says_why(
    team, configure, tmp_path
):
    id = team.add_example(LOCK)["id"]
    configure(embedding_model=f"local/{tmp_path}")
    eventually(lambda: ok(team.api.get("/matching/status"))["state"] == "fallback", 60)
    assert found(team, "How can I lock my card") == [(id, "strong")]
    viewer = team.login("viewer")
    for page in ("library", "knowledge"):
        notice = viewer.get(page).text_of("#indexing")
        assert "fewer rewordings" in notice
        assert str(tmp_path) not in notice
    assert str(tmp_path) in team.login("admin").get("settings/suggestions").text_of(".notice")

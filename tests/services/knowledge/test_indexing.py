from datetime import timedelta

from app.jobs.embeddings import embed_texts
from app.retrieval import embeddings, passage_scorer
from tests.support.scripted_model import Refuse
from tests.support.team import ok
from tests.support.waiting import eventually


def best(team, query):
    results = ok(team.api.post("/documents/search", json={"query": query}))["results"]
    return results[0]["id"] if results else None


def indexed(team):
    return sorted(d["id"] for d in ok(team.api.get("/documents"))["items"] if d["indexed"])


def use_embedder(model, configure, name, embed):
    model.embed, model.embedded = embed, []
    configure(embedding_model=f"openai/{name}", embedding_api_base=model.url)


def index(app):
    with app.app_context():
        embed_texts()


def test_the_worker_indexes_in_the_background(team, worker):
    team.add_document("pets", "Animals", "Dogs and puppies are welcome.")
    team.add_document("pay", "Billing", "We take cards.")
    eventually(lambda: indexed(team) == ["pay", "pets"])
    assert "all ready" in team.login("viewer").get("knowledge").text_of("#indexing")


def test_a_configured_models_vectors_take_part_in_ranking(app, team, model, configure):
    team.add_document("a", "Note", "Alpha.")
    team.add_document("b", "Note", "Beta.")
    for twin, wanted in (("Alpha", "a"), ("Beta", "b")):
        use_embedder(
            model,
            configure,
            twin,
            lambda text, twin=twin: [1, 0] if twin in text or "zzz" in text else [0, 1],
        )
        index(app)
        assert best(team, "note zzz") == wanted


def test_changing_model_and_failing_half_way_resumes_and_search_goes_on(
    app, team, model, configure, monkeypatch
):
    for name in ("alpha", "beta", "gamma"):
        team.add_document(name, name, f"About {name}.")
    index(app)
    use_embedder(
        model, configure, "small", lambda text: Refuse(401) if "beta" in text else [1, 0, 0]
    )
    app.extensions.pop("process_cache", None)
    index(app)
    progress = team.login("viewer").get("knowledge").text_of("#indexing")
    assert "1 of 3" in progress
    assert "GOLDLOOP_EMBEDDING_API_KEY" in progress
    assert [best(team, name) for name in ("beta", "gamma")] == ["beta", "gamma"]

    use_embedder(model, configure, "small", lambda _: [1, 0, 0])
    monkeypatch.setattr(embeddings, "RETRY_AFTER", timedelta())
    index(app)
    assert indexed(team) == ["alpha", "beta", "gamma"]
    assert not any("alpha" in text for text in model.embedded)


def test_saving_a_document_reads_no_other_into_the_search_index(app, team, monkeypatch):
    for name in ("alpha", "beta", "gamma"):
        team.add_document(name, name, f"About {name}.")
    index(app)
    assert best(team, "beta") == "beta"
    read, split = [], passage_scorer.search_words
    monkeypatch.setattr(
        passage_scorer, "search_words", lambda text: read.append(text) or split(text)
    )

    team.add_document("delta", "delta", "About delta.")
    assert best(team, "delta") == "delta"
    index(app)
    ok(team.api.post("/documents", json={"id": "delta", "text": "Now epsilon."}))
    assert [best(team, name) for name in ("epsilon", "gamma")] == ["delta", "gamma"]
    ok(team.api.delete("/documents/delta"), 204)
    assert best(team, "epsilon") != "delta"
    assert not [text for text in read if text in ("About alpha.", "About beta.", "About gamma.")]


def test_a_refused_document_shows_why_and_holds_up_no_other(app, team, model, configure):
    for name in ("alpha", "beta", "gamma"):
        team.add_document(name, name, f"About {name}.")
    use_embedder(model, configure, "a", lambda text: Refuse(400) if "beta" in text else [1, 0])
    index(app)
    assert indexed(team) == ["alpha", "gamma"]
    assert "tries again" in team.login("viewer").get("knowledge").text_of("#indexing")
    assert ok(team.api.get("/matching/status"))["state"] == "ready"


def test_a_model_that_changes_size_under_one_name_has_documents_indexed_afresh(
    app, team, model, configure
):
    team.add_document("alpha", "alpha", "About alpha.")
    use_embedder(model, configure, "a", lambda _: [1, 0])
    index(app)
    team.add_document("beta", "beta", "About beta.")
    use_embedder(model, configure, "a", lambda _: [1, 0, 0])
    index(app)
    assert indexed(team) == []
    index(app)
    assert (indexed(team), best(team, "alpha")) == (["alpha", "beta"], "alpha")

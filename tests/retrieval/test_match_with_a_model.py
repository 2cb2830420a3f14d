import numpy as np
import pytest

from app.errors import Invalid
from app.retrieval.matching.index import MatchIndex
from app.retrieval.matching.library import Example
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS, ModelScale

WIDTH = 300
PASSWORD, PARCEL = "How do I reset my password?", "Where is my parcel?"


def vector(meaning, shared=0.0):
    """`shared` is the part that a model gives to every text alike."""
    return np.random.default_rng(meaning).normal(size=WIDTH) + shared


def index_with_model(shared=0.0):
    reference = [vector(100 + n, shared) for n in range(len(REFERENCE_QUESTIONS))]
    index = MatchIndex(ModelScale(reference))
    index.put(Example(1, [PASSWORD]), {PASSWORD: vector(1, shared)})
    return index


@pytest.mark.parametrize("shared", [0.0, 3.0])
def test_the_floor_holds_whatever_scale_the_model_scores_on(shared):
    index = index_with_model(shared)
    assert [match.key for match in index.match("如何重置密码", vector=vector(1, shared))] == [1]
    assert index.match("今天天气怎么样", vector=vector(2, shared)) == []


def test_the_model_does_not_get_a_match_past_the_guard():
    index = index_with_model()
    assert index.match("Why can't I reset my password", vector=vector(1))[0].confidence == "related"
    assert index.match("How can I reset my password", vector=vector(1))[0].confidence == "strong"


def test_a_phrasing_or_a_question_without_a_vector_matches_by_its_words():
    index = index_with_model()
    index.put(Example(2, [PARCEL]))
    assert [match.key for match in index.match("find my parcel", vector=vector(2))] == [2]
    assert [match.key for match in index.match("password reset")] == [1]


def test_a_replaced_phrasing_does_not_keep_the_old_vector():
    index = index_with_model()
    index.put(Example(1, [PARCEL]))
    assert index.match("如何重置密码", vector=vector(1)) == []


@pytest.mark.parametrize("bad", [np.ones(WIDTH + 1), np.zeros(WIDTH), np.full(WIDTH, np.nan)])
def test_a_bad_vector_is_refused_and_the_example_stays_as_it_was(bad):
    index = index_with_model()
    with pytest.raises(Invalid, match="embedding"):
        index.put(Example(1, [PARCEL]), {PARCEL: bad})
    assert index.match(PASSWORD)[0].confidence == "exact"


def test_an_index_without_a_model_refuses_vectors():
    with pytest.raises(Invalid, match="without an embedding model"):
        MatchIndex().match(PASSWORD, vector=vector(1))

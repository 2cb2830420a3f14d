from app.retrieval.word_index import look_ups

SAMPLE = [
    f"a an and the {'how' if n % 2 else 'why'} {'visa' if n % 50 == 1 else 'tax'}"
    for n in range(200)
]


def test_common_words_are_checked_in_the_rows_of_a_rare_one():
    assert look_ups.cheapest(["a", "visa", "the"], SAMPLE, 45) == ["visa"]


def test_all_are_looked_up_when_none_is_rare():
    assert look_ups.cheapest(["a", "the", "how"], SAMPLE, 45) == ["how", "the", "a"]


def test_a_long_search_of_unseen_words_looks_up_only_a_few():
    assert 1 < len(look_ups.cheapest([f"word{n}" for n in range(100)], SAMPLE, 45)) < 10

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.errors import Invalid
from app.retrieval.matching.index import Match, MatchIndex
from app.retrieval.matching.library import Example

REWORDED = {
    "How do I reset my password?": "I forgot my password and can't get in",
    "What is your refund policy?": "can I get a refund",
    "How long does shipping take?": "when will my order be shipped",
    "Do you offer student discounts?": "is it cheaper for students",
    "What are your opening hours?": "when are you open",
    "How do I cancel my subscription?": "I want to stop subscribing",
    "Where can I download my invoice?": "need a copy of the invoice",
    "Can I bring my dog to the hotel?": "are dogs allowed",
    "How do I change my delivery address?": "I moved house, how to update the address",
    "Is there a warranty on headphones?": "my headphones broke, are they under guarantee",
}
UNRELATED = [
    "What is the capital of Peru?",
    "How do I bake sourdough bread?",
    "Can I see the northern lights in March?",
    "Who won the football match?",
    "What is your favourite colour?",
    "How long do elephants live?",
    "hello",
    "今天天气怎么样",
    "?!",
]
FOREIGN = [
    ("请问退款需要几天", "退款要多久", "今天天气怎么样"),
    ("パスワードを変更する方法を教えてください", "パスワードの変更", "明日の天気を教えてください"),
    ("비밀번호를 어떻게 변경하나요?", "비밀번호 변경 방법", "오늘 날씨가 어때요?"),
    ("Как изменить пароль от аккаунта?", "изменение пароля", "Как приготовить борщ?"),
    ("איך משנים את הסיסמה שלי?", "שכחתי את הסיסמה", "מה מזג האוויר היום?"),
    ("ฉันจะเปลี่ยนรหัสผ่านได้อย่างไร", "เปลี่ยนรหัสผ่าน", "วันนี้อากาศดีมาก"),
    ("¿Cómo puedo cambiar mi contraseña?", "olvidé la contraseña", "¿Cómo puedo cocinar arroz?"),
    ("Wie kann ich meine Bestellung stornieren?", "Bestellung storniert?", "Wie wird das Wetter?"),
]


def index_of(*questions):
    index = MatchIndex()
    for key, question in enumerate(questions):
        index.put(Example(key, [question]))
    return index


def keys(matches):
    return [match.key for match in matches]


@pytest.mark.parametrize(("key", "stored"), list(enumerate(REWORDED)))
def test_a_rewording_is_found_in_a_library_of_one_or_of_ten(key, stored):
    assert keys(index_of(stored).match(REWORDED[stored])) == [0]
    assert keys(index_of(*REWORDED).match(REWORDED[stored]))[:1] == [key]


@pytest.mark.parametrize("question", UNRELATED)
def test_an_unrelated_question_finds_nothing(question):
    assert index_of(*REWORDED).match(question) == []
    assert [stored for stored in REWORDED if index_of(stored).match(question)] == []


@pytest.mark.parametrize(("stored", "reworded", "unrelated"), FOREIGN)
def test_other_languages_match_on_their_words(stored, reworded, unrelated):
    index = index_of(stored, *REWORDED)
    assert keys(index.match(reworded)) == [0]
    assert index.match(unrelated) == []


@pytest.mark.parametrize(
    ("stored", "asked"),
    [
        ("How do I lock my card?", "  how do  i LOCK\nmy card "),
        ("How do I lock my card?", "How do I lock my card ?!"),
        ("I can’t log in.", "i can't log in"),
        ("¿Dónde está mi pedido?", "DÓNDE está mi pedido"),
        ("请问退款需要几天？", "请问 退款需要几天"),
        ("👍", "👍"),
        ("What is 5!", "what is 5!?"),
        ("Is it plan 5?", "... is it plan 5."),
        ("Help me!", "help me"),
    ],
)
def test_case_spacing_and_end_punctuation_do_not_spoil_an_exact_match(stored, asked):
    assert index_of(stored, *REWORDED).match(asked, min_score=1) == [Match(0, 1.0, "exact")]


@pytest.mark.parametrize(
    ("stored", "asked"),
    [
        ("Do you teach C#", "Do you teach C"),
        ("Seats 1 2", "Seats 12"),
        ("euro yen", "yen euro"),
        ("What is 5!", "What is 5?"),
        ("What is 5!!", "What is 5!"),
        ("What is (n-1)!?", "What is (n-1)?"),
        ("What is n!", "What is n"),
        (".5 kg in grams", "5 kg in grams"),
        (".env is ignored", "env is ignored"),
        ("!= in Python", "= in Python"),
        ("What is cd ..", "What is cd"),
    ],
)
def test_anything_else_scores_below_one(stored, asked):
    assert index_of(stored).match(asked, min_score=1) == []


def test_min_score_zero_returns_the_best_whatever_they_score():
    index = index_of(*(f"{question} Branch {n}" for question in REWORDED for n in range(4)))
    scores = [match.score for match in index.match("zebra", limit=100, min_score=0)]
    assert len(scores) == 40
    assert scores == sorted(scores, reverse=True)
    assert all(0 <= score < 1 for score in scores)
    assert len(index.match("zebra", min_score=0)) == 3


@pytest.mark.parametrize(
    ("name", "value"),
    [("min_score", 1.5), ("min_score", float("nan")), ("limit", 0), ("question", " ")],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(Invalid, match=name):
        MatchIndex().match(**{"question": "Hello", name: value})


def test_a_time_sensitive_example_is_only_related():
    index = MatchIndex()
    index.put(Example(1, ["Is the site down?"], only_related=True))
    assert index.match("Is the site down?", min_score=1) == [Match(1, 1.0, "related")]


def test_auto_approved_examples_come_only_on_request_and_after_their_human_twin():
    index = index_of("Where is my order?")
    index.put(Example(1, ["Where is my order?"], auto=True))
    assert keys(index.match("Where is my order?", min_score=0)) == [0]
    assert keys(index.match("Where is my order?", include_auto=True)) == [0, 1]


def test_an_agent_sees_its_own_example_or_else_that_of_no_agent():
    index = MatchIndex()
    for key, agent in enumerate(["sales", "support", None]):
        index.put(Example(key, ["Where is my order?"], agent_id=agent))
    assert keys(index.match("Where is my order?", agent_id="sales")) == [0]
    assert keys(index.match("Where is my order?", agent_id="unknown")) == [2]
    assert sorted(keys(index.match("Where is my order?"))) == [0, 1, 2]


def test_an_example_with_many_phrasings_does_not_crowd_out_the_rest():
    index = index_of("Where is my parcel?")
    index.put(Example(1, [f"Where is order {number}?" for number in range(500)]))
    assert keys(index.match("Where is my order?", min_score=0)) == [1, 0]


def test_a_changed_index_answers_like_one_built_afresh():
    changed = index_of(*UNRELATED, *UNRELATED)
    for key, question in enumerate(REWORDED):
        changed.put(Example(key, [question]))
    for key in range(len(REWORDED), 30):
        changed.remove(key)
    fresh = index_of(*REWORDED)
    for question in [*REWORDED.values(), *UNRELATED]:
        assert changed.match(question) == fresh.match(question)


def test_an_emptied_index_finds_nothing():
    index = index_of("Where is my order?")
    index.remove(0)
    assert index.match("Where is my order?", min_score=0) == []


def test_matching_goes_on_while_other_threads_make_changes():
    index = index_of("Where is my order?")

    def change_and_match(key):
        index.put(Example(key, [f"What does plan {key} cost?"]))
        return index.match("where is my order", min_score=1)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(change_and_match, range(1, 81))) == [[Match(0, 1.0, "exact")]] * 80


def test_only_an_approved_example_for_an_agent_overrides_a_general_one():
    index = MatchIndex()
    index.put(Example(0, ["How do I lock my card?"]))
    for auto, expected in ((False, [1]), (True, [0, 1])):
        index.put(Example(1, ["How do I lock my card?"], auto=auto, agent_id="bank"))
        assert (
            keys(index.match("Can I lock my card", include_auto=True, agent_id="bank")) == expected
        )

import pytest

from app.retrieval.matching.grouping import QuestionGroups


def grouped(*questions):
    groups = QuestionGroups()
    return [groups.assign(question, number) for number, question in enumerate(questions)]


def test_questions_that_ask_the_same_share_a_group():
    assert grouped(
        "How do I reset my password?",
        "Where is my parcel?",
        "I need to reset my password",
        "where is my parcel",
        "请问退款需要几天",
        "退款需要几天呢",
    ) == [0, 1, 0, 1, 4, 4]


@pytest.mark.parametrize(
    "questions",
    [
        ("How do I lock my card?", "How do I unlock my card?"),
        ("Convert euros to yen", "Convert yen to euros"),
        ("What does plan 2 cost?", "What does plan 3 cost?"),
        ("do you ship to france", "do you ship to spain"),
    ],
)
def test_questions_that_the_guard_tells_apart_stay_apart(questions):
    assert grouped(*questions) == [0, 1]


def test_two_opposites_do_not_meet_through_a_vague_first_question():
    questions = ["Turn dark mode", "Turn dark mode on", "Turn dark mode off"]
    assert grouped(*questions) == [0, 0, 2]


def test_a_group_does_not_grow_along_a_chain():
    first, link, last = "change order", "change order address", "order address"
    assert grouped(link, last) == [0, 0]
    assert grouped(first, link, last) == [0, 0, 2]


def test_a_new_question_joins_a_restored_group():
    groups = QuestionGroups()
    groups.restore(7, "How do I reset my password?")
    groups.restore(7, "I forgot my login")
    assert groups.assign("how can I reset my password", 8) == 7
    assert groups.assign("i forgot my login!", 9) == 7
    assert groups.assign("Where is my parcel?", 10) == 10

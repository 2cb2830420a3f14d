import pytest

from app.services.chats.follow_ups import leans_on_earlier_turns


@pytest.mark.parametrize(
    "question",
    [
        "Can you summarize that article?",
        "And for children?",
        "What about weekends?",
        "How long does it take?",
        "Why not?",
        "in dark blue",
        "What is the price?",
        "Can you write a shorter version of it?",
        "Which one is cheaper?",
        "Tell me more",
        "Could you use simpler words?",
        "Please be a little more specific",
        "Thanks for the quick reply",
        "I will take the second one",
        "Which of the last two is cheaper?",
        "Can you give me another example, please?",
        "I tried what you suggested, and my router still shows a red light",
        "Und wie lange dauert das?",
        "那儿童票多少钱一张呢",
    ],
)
def test_a_follow_up_is_spotted(question):
    assert leans_on_earlier_turns(question)


@pytest.mark.parametrize(
    "question",
    [
        "Where is my order?",
        "What is your return policy?",
        "Is it possible to pay by invoice?",
        "How long does it take to get a refund?",
        "I lost my card. Can I freeze it?",
        "Can I keep using my card after it expires?",
        "I have a tent that leaks",
        "Where do I enter the discount code?",
        "Can I use more than one voucher?",
        "Can I see the last two invoices?",
        "Give me an example of a strong password",
        "Are you open this weekend?",
        "Wie ändere ich mein Passwort?",
        "如何锁定我的银行卡",
    ],
)
def test_a_question_that_names_its_subject_stands_alone(question):
    assert not leans_on_earlier_turns(question)

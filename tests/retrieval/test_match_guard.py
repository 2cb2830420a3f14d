import pytest

from app.retrieval.matching import guard
from app.retrieval.matching.index import MatchIndex
from app.retrieval.matching.library import Example
from tests.benchmarks.public_data import Model

NEGATIONS = [
    ("Why was my order shipped?", "Why wasn't my order shipped?"),
    ("why can i see the report", "why cant i see the report"),
    ("Can I travel with a passport?", "Can I travel without a passport?"),
    ("I want to receive the newsletter", "I no longer want to receive the newsletter"),
    ("I paid but did not get the ticket", "I did not pay but got the ticket"),
    ("Why can't admins remove verified users?", "Why can admins remove non-verified users?"),
    ("Is this fare refundable?", "Is this fare non-refundable?"),
    ("how do i get alerts", "how do i stop getting alerts"),
    ("Is the sauce made with sugar?", "Is the sauce sugar-free?"),
    ("Why didn't my parcel come with a label?", "Why did my parcel come without a label?"),
    ("Why can't I print but can scan?", "Why can I print but can't scan?"),
    ("I know how to enable alerts", "I don't know how to enable alerts"),
    ("The printer does not print", "The printer does not print and does not scan either"),
    ("I am able to open the report", "I am unable to open the report"),
    ("Is it possible to move a booking?", "Is it impossible to move a booking?"),
    ("Warum funktioniert meine Karte?", "Warum funktioniert meine Karte nicht?"),
    ("¿Puedo viajar con pasaporte?", "¿Puedo viajar sin pasaporte?"),
    ("为什么我的订单发货了", "为什么我的订单没发货"),
    ("Почему работает моя карта?", "Почему не работает моя карта?"),
]
OPPOSITES = [
    ("How do I lock my card?", "How do I unlock my card?"),
    ("How do I lock my card?", "please tell me the way to unlock the card"),
    ("How do I enable two-factor login?", "How do I disable two-factor login?"),
    ("How can I increase my storage limit?", "How can I decrease my storage limit?"),
    ("How do I turn on dark mode?", "How do I turn off dark mode?"),
    ("How do I turn on dark mode?", "How do I turn on light mode?"),
    ("What time is check-in?", "What time is check-out?"),
    ("How do I log in?", "How do I logout?"),
    ("How do I sign in to the portal?", "How do I sign up to the portal?"),
    ("How do I import my contacts?", "How do I export my contacts?"),
    ("Should I take the tablet before a meal?", "Should I take the tablet after a meal?"),
    ("What is the minimum order value?", "What is the maximum order value?"),
    ("How do I tighten the bicycle chain?", "How do I loosen the bicycle chain?"),
    ("How do I install the desktop app?", "How do I reinstall the desktop app?"),
    ("When does the pool open on weekends?", "When does the pool close on weekends?"),
    ("When was my booking cancelled?", "Why was my booking cancelled?"),
    ("Where can I buy tickets?", "When can I buy tickets?"),
    ("How do I use a gift card?", "How do I make a gift card?"),
    ("Can I wear a helmet on the track?", "Must I wear a helmet on the track?"),
    ("Is the card I get locked?", "Is the card I get locked or unlocked?"),
    ("如何锁定我的银行卡", "如何解锁我的银行卡"),
    ("¿Cómo puedo activar mi tarjeta?", "¿Cómo puedo desactivar mi tarjeta?"),
]
NUMBERS = [
    ("What does plan 2 include?", "What does plan 3 include?"),
    ("What does plan two include?", "What does plan one include?"),
    ("Can I return an item after 14 days?", "Can I return an item after thirty days?"),
    ("Can I return an item after a week?", "Can I return an item after a month?"),
    ("Does it run on version 1.5?", "Does it run on version 15?"),
    ("Is it safe to store at 5 degrees?", "Is it safe to store at -5 degrees?"),
    ("Can I move from tier 1 to tier 2?", "Can I move from tier 2 to tier 1?"),
    ("Is shipping free over $50?", "Is shipping free over €50?"),
    ("How do I reset the X200 router?", "How do I reset the S200 router?"),
    ("What is 12 + 7?", "What is 12 * 7?"),
    ("What is 12 - 7?", "What is 12 / 7?"),
    ("What does == do?", "What does === do?"),
    ("What is 5!", "What is 5?"),
    ("How much is a table?", "How much is a table for 12?"),
]
NAMES = [
    ("Do you ship to France?", "Do you ship to Germany?"),
    ("do you ship to austria", "do you ship to australia"),
    ("do you ship to the us", "do you ship to the uk"),
    ("How long does delivery take?", "how long does delivery to the US take?"),
    ("can i pay with visa", "can i pay with mastercard"),
    ("how do i pay my invoice", "how do i pay my invoice with klarna"),
    ("how do i install the app on android", "how do i install the app on windows"),
    ("how do i install the app", "how do i install the android app"),
    ("what does the gold plan cost", "what does the silver plan cost"),
    ("What does plan A include?", "What does plan B include?"),
    ("what does plan a include", "what does plan b include"),
    ("are you open on monday", "are you open on sunday"),
    ("is the museum open in may", "is the museum open in june"),
    ("is the museum open", "is the museum open in may"),
    ("what does the pro plan cost", "what does the pro max plan cost"),
    ("can i take ibuprofen while pregnant", "can i take aspirin while pregnant"),
    ("Is there an SDK for C++?", "Is there an SDK for C#?"),
    ("how do i connect slack to my workspace", "what are the steps to link teams to a workspace"),
]
DIRECTIONS = [
    ("How do I convert euros to yen?", "How do I convert yen to euros?"),
    ("how do i convert euros to yen", "how do i convert to euros from yen"),
    ("is there a train from new york to boston", "is there a train from boston to new york"),
    ("How do I move money to my savings?", "How do I move money from my savings?"),
    ("Can an admin remove an owner?", "Can an owner remove an admin?"),
    ("Can a tenant evict a landlord?", "Is it possible for the landlord to evict the tenant?"),
    ("Does smoking cause stress?", "Can stress really cause smoking?"),
    ("Is the bus cheaper than the train?", "Is the train cheaper than the bus?"),
    ("how do i convert pdf to word", "word to pdf conversion"),
    ("What is the USD/EUR rate?", "What is the EUR/USD rate?"),
    ("how do i get a refund", "how do i give a refund"),
    ("Can I call you?", "Can you call me?"),
    ("欧元怎么换成日元", "日元怎么换成欧元"),
    ("Wie tausche ich Euro in Yen?", "Wie tausche ich Yen in Euro?"),
]
REWORDINGS = [
    ("How do I lock my card?", "How can I lock my card?"),
    ("How do I reset my password?", "I need to reset my password, please"),
    ("How do I reset my account password?", "how do i reset my acount password"),
    ("How do I delete my account?", "How can I remove my account?"),
    ("Why can't I log in?", "why can i not login"),
    ("Do you ship to France?", "can you ship to france"),
    ("What does plan 2 include?", "What is included in plan two?"),
    ("How do I convert euros to yen?", "I want to convert from euros into yen"),
    ("Can I bring cats and dogs?", "Can I bring dogs and cats?"),
    ("How do I turn off dark mode?", "How can I turn dark mode off?"),
    ("¿Cómo puedo cambiar mi contraseña?", "como cambiar la contrasena"),
    ("如何锁定我的银行卡", "请问如何锁定我的银行卡"),
]
DIFFERENT = NEGATIONS + OPPOSITES + NUMBERS + NAMES + DIRECTIONS


@pytest.fixture(scope="module", params=["builtin", "default"])
def best(request):
    if request.param == "default":
        request.getfixturevalue("default_model")
    model = Model("builtin" if request.param == "builtin" else None)

    def first_match(question, *examples):
        index = MatchIndex(model.scale)
        for key, phrasings in enumerate(examples):
            index.put(Example(key, phrasings), model.vectors(phrasings))
        return index.match(question, min_score=0, vector=model.vectors([question]).get(question))[0]

    return first_match


@pytest.mark.parametrize(("one", "other"), DIFFERENT)
def test_a_question_that_differs_in_what_matters_is_only_related(best, one, other):
    assert best(other, [one]).confidence == "related"
    assert best(one, [other]).confidence == "related"


@pytest.mark.parametrize(("one", "other"), REWORDINGS)
def test_a_plain_rewording_is_strong(best, one, other):
    assert best(other, [one]).confidence == "strong"


@pytest.mark.parametrize(
    ("question", "phrasings"),
    [
        ("How do I unlock my card?", ["How do I lock my card?", "Freeze my card", "Secure card"]),
        ("Why was my card not declined?", ["Why was my card declined?", "My card does not work"]),
        ("My parcel has arrived", ["My parcel has not arrived", "Where is my parcel?"]),
        ("Convert yen to euros", ["Convert euros to yen", "How do I change euros into yen?"]),
        ("What does plan 3 cost?", ["What does plan 2 cost?", "Price of plan 2 for 3 people"]),
    ],
)
def test_a_looser_phrasing_does_not_open_a_way_round_the_guard(best, question, phrasings):
    assert best(question, phrasings).confidence == "related"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Why didn't my parcel arrive?", "The reason my parcel didn't arrive"),
        ("How do I export a report?", "I'm not sure how to export a report"),
        ("How do I renew my licence?", "Where do I renew my licence?"),
        ("There is a typo on my invoice", "There is a typo in my invoice"),
        ("How do I unblock my account?", "How do I get my account unblocked?"),
        ("Why does the upload fail?", "Why does the upload keep failing?"),
        ("I am not able to open the report", "I am unable to open the report"),
        ("No one answers the phone", "Nobody answers the phone"),
    ],
)
def test_a_turn_of_phrase_is_no_difference(one, other):
    assert not guard.differs(one, [other])
    assert not guard.differs(other, [one])


def test_a_name_that_another_phrasing_uses_is_no_difference(best):
    phrasings = ["Do you ship to France?", "Do you ship to Spain?", "Do you ship to Europe?"]
    assert best("can you ship to spain", phrasings).confidence == "strong"


def test_with_both_directions_stored_the_one_that_was_asked_comes_first(best):
    examples = [["How do I convert euros to yen?"], ["How do I convert yen to euros?"]]
    assert best("can I convert euros to yen", *examples).key == 0
    assert best("can I convert yen to euros", *examples).key == 1


def test_a_difference_beyond_the_words_that_are_read_is_not_overlooked(best):
    opening = "My parcel is late and the tracking page is empty. " * 30
    assert best(opening + "Do not refund it", [opening + "Refund it"]).confidence == "related"

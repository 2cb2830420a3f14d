import json

import pytest

CARD = "4111 1111 1111 1111"


def replaced(reviewer, text):
    page = reviewer.post("text-warnings/replace", answer=text)
    return json.loads(page.attribute("[data-replaced]", "data-replaced"))["answer"]


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("Write to Kim.Lee+shop@mail.acme.io.", "Write to [email address]."),
        ("请发邮件到kim@acme.io谢谢", "请发邮件到[email address]谢谢"),
        ("Call +44 20 7946 0958 or (415) 555-0132.", "Call [phone number] or [phone number]."),
        ("Ruf 030 1234567 an, oder 06.12.34.56.78", "Ruf [phone number] an, oder [phone number]"),
        (f"Card {CARD} 12 29, or 378282246310005", "Card [card number] 12 29, or [card number]"),
        ("Pay to DE89 3704 0044 0532 0130 00 now", "Pay to [IBAN] now"),
        ("BE68 5390 0754 7034 then gb82west12345698765432", "[IBAN] then [IBAN]"),
        ("It is free ##0$$ [ID:1]【4:0†source】.", "It is free."),
        ("Free [doc2], and fast [1][2].", "Free, and fast."),
    ],
)
def test_each_kind_is_replaced(reviewer, text, result):
    assert replaced(reviewer, text) == result


@pytest.mark.parametrize(
    "text",
    [
        "Order 4111 1111 1111 1112 of 01.02.2026 10:30 cost $1,299.00, or 1 000 000 points.",
        "Use version 10.2.300.4000 on 192.168.100.2000, ISBN 978-3-16-148410-0, in 2019-2020.",
        "Log in as you@example.com, then run npm i pkg@1.2.3.",
        "Take a[1] or x = [2], or `ids [3]`. See [1](https://acme.io).",
        "It is free [1].\n\n[1] The price list",
    ],
)
def test_what_only_looks_like_one_is_left(reviewer, text):
    assert replaced(reviewer, text) == text


def test_the_api_warns_and_still_stores(team):
    example = team.add_example(answer=f"Use {CARD}.", phrasings=["I am kim@acme.io, refund?"])
    assert example["warnings"] == [
        "It contains the email address kim@acme.io.",
        f"It contains the card number {CARD}.",
    ]
    assert example["answer"] == f"Use {CARD}."


def test_the_team_allows_an_address_until_an_admin_takes_that_back(team, other_team, admin):
    vote = team.rated(answer="Mail help@acme.io or kim@acme.io.")
    assert admin.get("inbox").texts("#text-warnings code") == ["help@acme.io", "kim@acme.io"]
    admin.post("text-warnings", allow="HELP@acme.io")
    assert admin.get("inbox", item=vote).texts("#text-warnings code") == ["kim@acme.io"]
    assert replaced(admin, "help@acme.io kim@acme.io") == "help@acme.io [email address]"
    assert other_team.add_example(answer="help@acme.io")["warnings"]

    admin.post(admin.get("settings/privacy").attribute("#allowed form", "action"))
    assert team.add_example(answer="help@acme.io")["warnings"]


def test_ticked_questions_are_checked_and_replaced_too(team, reviewer):
    vote, other = team.rated(), team.rated(id="m2", question="Refund for kim@acme.io, when?")
    assert reviewer.post("text-warnings", also=other).texts("code") == ["kim@acme.io"]
    seen = {"seen_status": "pending", "seen_type": "negative"}
    reviewer.post(f"inbox/{vote}/approve", answer="Soon.", also=other, replace_details="y", **seen)
    assert team.examples()[0]["phrasings"] == ["Refund for [email address], when?"]


def test_a_bulk_approval_leaves_an_answer_with_personal_data(team, reviewer):
    vote = team.rated("positive", answer=f"Your card is {CARD}.")
    reply = reviewer.post("inbox/selected/approve", selected=[vote])
    assert "card number" in reply.text_of("#bulk-report")
    assert team.status(vote) == "auto_approved"

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.retrieval.passages import MAX_CODE_LENGTH, MAX_LENGTH, searchable_text, split_passages


def outline(text):
    return [(passage.headings, passage.text) for passage in split_passages(text)]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_each_passage_has_the_headings_above_it(newline):
    text = "Intro\n# Billing\n## Refunds\n5 days.\n## Invoices\nMonthly.\n\nLogin\n===\nUse SSO."

    assert outline(text.replace("\n", newline)) == [
        ((), "Intro"),
        (("Billing", "Refunds"), "5 days."),
        (("Billing", "Invoices"), "Monthly."),
        (("Login",), "Use SSO."),
    ]


def test_headings_lose_their_markup():
    assert outline("\ufeff# The **[reset](/r)** `flag` #\nText") == [(("The reset flag",), "Text")]


def test_a_heading_with_nothing_under_it_is_kept():
    assert outline("# Closed today\n# Hours\n9 to 5")[0] == (("Closed today",), "# Closed today")


def test_front_matter_is_not_a_heading():
    assert [path for path, _ in outline("---\ntitle: VPN\n---\n# Set-up\nText")] == [
        (),
        ("Set-up",),
    ]


def test_a_comment_in_a_code_block_is_not_a_heading():
    code = "```sh\n# stop it\nkill 1\n```"

    assert outline(f"# Restart\n{code}") == [(("Restart",), code)]


def test_a_code_block_stays_whole_with_its_introduction():
    code = "Run this:\n```\n" + "step one\n\n" * 100 + "```"

    assert outline(f"{code}\n\nThen wait.") == [((), code), ((), "Then wait.")]


def test_a_huge_code_block_is_cut_between_lines():
    passages = split_passages("```\n" + "print(1, 2)\n" * 1000 + "```")

    assert max(len(passage.text) for passage in passages) <= MAX_LENGTH
    assert {line for each in passages for line in each.text.split("\n")} == {"```", "print(1, 2)"}


def test_a_long_section_is_cut_between_paragraphs():
    paragraph = ("A short sentence. " * 20).strip()

    assert outline("# Long\n" + f"{paragraph}\n\n" * 3) == [(("Long",), paragraph)] * 3


@pytest.mark.parametrize("sentence", ["It wraps over\ntwo lines. ", "退款需要五天，请耐心等待。"])
def test_a_long_paragraph_is_cut_between_sentences(sentence):
    passages = split_passages(sentence * 200)

    assert len(passages) > 1
    assert all(passage.text.endswith(sentence.strip()) for passage in passages)


def test_text_with_no_breaks_is_still_cut():
    assert max(len(passage.text) for passage in split_passages("x" * 5000)) == MAX_LENGTH


def test_blank_text_has_no_passages():
    assert split_passages(" \n\t\n") == []


def test_the_text_to_embed_names_the_title_once():
    (passage,) = split_passages("# Billing\n## Refunds\n5 days.")

    assert searchable_text("Billing", passage) == "Billing / Refunds\n5 days."


PARTS = [
    "# H\n",
    "\n",
    "\r",
    "\r\n",
    "```\n",
    "---\n",
    "> ",
    "- ",
    "\u2028",
    "😀",
    "§。",
    "§ " * 200,
]


@settings(deadline=None)
@given(st.lists(st.sampled_from(PARTS), max_size=40).map("".join))
def test_passages_point_into_the_text_in_order_and_lose_nothing(text):
    passages = split_passages(text)

    assert all(each.text == text[each.start : each.end] != "" for each in passages)
    assert all(len(each.text) <= MAX_CODE_LENGTH + MAX_LENGTH for each in passages)
    offsets = [offset for each in passages for offset in (each.start, each.end)]
    assert offsets == sorted(offsets)
    kept = "".join(each.text + "".join(each.headings) for each in passages)
    assert kept.count("§") >= text.count("§")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("note", ["none", "Ask first. Then wait. " * 9])
def test_every_passage_of_a_long_table_has_its_header_and_whole_rows(newline, note):
    header = ["| Town | Note |", "|---|:--:|"]
    rows = [f"| Town {number} | {note} |" for number in range(90)]
    text = newline.join(["# Rates", "", *header, *rows])
    passages = split_passages(text)

    assert len(passages) > 2
    assert all(passage.text.splitlines()[:2] == header for passage in passages)
    assert [row for passage in passages for row in passage.text.splitlines()[2:]] == rows

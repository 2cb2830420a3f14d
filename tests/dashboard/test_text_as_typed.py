"""The inbox loses no character of what a user or a bot wrote."""

import pytest

from app.dashboard.presenting import markdown

TYPED = [
    "What is 2*3*4 and 5*6?",
    r"Open \\nas\team\_old\__init__.py",
    "# of **kwargs** in `f`, see [docs](https://example.com) &amp; <b>",
]


@pytest.mark.parametrize("typed", TYPED)
def test_what_a_user_typed_is_shown_as_typed(team, reviewer, typed):
    team.rated(question=typed, reason=typed, history=[{"role": "user", "content": typed}])
    page = reviewer.get("inbox")
    assert page.texts(".turn.user .prose") == [typed, typed]
    assert (page.text_of(".row-title"), page.text_of(".row-text")) == (typed, f"“{typed}”")


@pytest.mark.parametrize(
    "maths",
    [
        r"\(x^2\)",
        r"\[a_1 * b_1 * \{c\}\]",
        r"$a_1 * b_1 * \{c\}$",
        r"$$a \\ b*c*d$$",
        "$$\na\n- b \\\\\n=\n\nc\n$$",
        "\\[\n+ x_1\n\\]",
    ],
)
def test_maths_in_an_answer_is_kept_verbatim(maths):
    assert f">{maths}<" in markdown.render(f"So:\n{maths}\nDone.")


@pytest.mark.parametrize(
    ("answer", "shown"),
    [
        ("| Step |\n|---|\n| Unplug<br>Wait<BR />Go |", "<td>Unplug<br>\nWait<br>\nGo</td>"),
        ("Use `<br>` there", "<code>&lt;br&gt;</code>"),
        ("See [2].\n\n[2]: Shipping", ">[2]: Shipping<"),
        ("It is 2*3*4, or a*b*c", "It is 2*3*4, or a*b*c"),
        ("2**3 and 4**5", "2**3 and 4**5"),
        ("It costs $5, **or** $10.", "It costs $5, <strong>or</strong> $10."),
        ("**$5** or **$10**", "<strong>$5</strong> or <strong>$10</strong>"),
        (r"Open \\nas\team\_old\__init__.py now", r"\\nas\team\_old\__init__.py"),
        (r"In C:\Users\_me\.config", r"C:\Users\_me\.config"),
        ("*Note*: un**believ**able", "<em>Note</em>: un<strong>believ</strong>able"),
    ],
)
def test_an_answer_keeps_what_plain_markdown_would_lose(answer, shown):
    assert shown in markdown.render(answer)


def test_every_answer_has_its_raw_text(team, reviewer):
    team.rated(answer="**Ten** days.", history=[{"role": "assistant", "content": "# Hello"}])
    assert reviewer.get("inbox").texts(".raw") == ["# Hello", "**Ten** days."]

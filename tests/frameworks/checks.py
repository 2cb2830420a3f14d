"""Takes a bot's stored answers round the loop: vote one down, correct it, and match it."""

from selectolax.lexbor import LexborHTMLParser

from tests.frameworks.chat import CORRECTION, TURNS
from tests.support.team import PASSWORD


class Failed(Exception):
    """Says what was wrong, for the report."""


def check_loop(server, team):
    with server.client(team.key) as api, server.client() as browser:
        second = check_answers(api)
        vote_id = vote_down(api, second)
        correct_in_inbox(browser, team, vote_id)
        check_match(api)


def check_answers(api):
    """Check that just the two turns are stored, word for word, and return the second."""
    answers = api.get("/messages").raise_for_status().json()["items"]
    stored = [(answer["question"], answer["answer"]) for answer in answers]
    if sorted(stored) != sorted((turn.question, turn.answer) for turn in TURNS):
        shortened = [(question[:60], answer[:60]) for question, answer in stored]
        raise Failed(f"stored {shortened or 'nothing'}")
    if any(answer.get("inferred") for answer in answers):
        raise Failed("the text is right, but is marked as inferred")
    return next(answer for answer in answers if answer["question"] == TURNS[1].question)


def vote_down(api, answer):
    """Score the answer's trace, and return the id of the vote that this makes."""
    score = {"traceId": answer["trace_id"], "name": "user-feedback", "value": 0}
    api.post("/api/public/scores", json=score).raise_for_status()
    votes = api.get("/feedback/admin/list").raise_for_status().json()["items"]
    made = [(vote["message_id"], vote["feedback_type"]) for vote in votes]
    if made != [(answer["id"], "negative")]:
        raise Failed(f"the score on {answer['id']} made the votes {made}")
    return votes[0]["id"]


def correct_in_inbox(browser, team, vote_id):
    """Log in, and send the editor's form with a new answer, as the Approve button does."""
    page = LexborHTMLParser(browser.get("/login").raise_for_status().text)
    login = {"email": team.member("reviewer"), "password": PASSWORD, "csrf_token": token(page)}
    browser.post("/login", data=login)

    inbox = browser.get(f"/p/{team.path}/inbox", params={"item": vote_id})
    page = LexborHTMLParser(inbox.raise_for_status().text)
    form = {}
    for field in page.css("#decision input[type=hidden]"):
        form[field.attributes["name"]] = field.attributes["value"]
    for field in page.css("#decision textarea"):
        form[field.attributes["name"]] = field.text()
    browser.post(
        page.css_first("#approve").attributes["hx-post"],
        data=form | {"answer": CORRECTION},
        headers={"HX-Request": "true", "X-CSRF-Token": token(page)},
    ).raise_for_status()


def token(page):
    return page.css_first("meta[name=csrf-token]").attributes["content"]


def check_match(api):
    reply = api.post("/golden-examples/match", json={"question": TURNS[1].question})
    matches = [
        (each["question"], each["answer"]) for each in reply.raise_for_status().json()["matches"]
    ]
    if matches != [(TURNS[1].question, CORRECTION)]:
        raise Failed(f"after the correction, the match gave {matches}")

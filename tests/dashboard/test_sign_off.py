"""Asking a colleague, and the switch that makes every change wait for one."""

import io
import json

import pytest

from app.jobs.imports import run_imports
from tests.support.desk import Desk
from tests.support.matching import ask
from tests.support.team import ANSWER, QUESTION, ok

ADMIN, REVIEWER = "admin@example.com", "reviewer@example.com"
OTHER = "Do you ship abroad?"


def served(team):
    approved = team.examples(state="active", approval="human")
    return {each["question"]: (each["answer"], *each["phrasings"]) for each in approved}


def for_me(client):
    return client.get("inbox").texts("#for-me:not([hidden])")


def test_a_colleague_opens_on_the_draft_and_the_note_and_approves(team, admin, reviewer):
    vote = team.rated()
    team.vote("negative", "u2")
    Desk(admin).open(vote).type(answer="30 days.").hand_over(REVIEWER, "Is <b>30</b> right?")
    assert ask(team, QUESTION, include_auto=True)["matches"] == []
    assert (for_me(admin), for_me(reviewer)) == ([], ["For me 1"])

    page = reviewer.get("inbox", status="for_me")
    assert page.text_of("#answer") == "30 days."
    assert f"{ADMIN} asks you" in page.text_of("#handed-over")
    assert page.text_of("#handed-over .reason") == "“Is <b>30</b> right?”"
    Desk(reviewer).open(vote).approve()
    assert (served(team), len(team.examples()), for_me(reviewer)) == (
        {QUESTION: ("30 days.",)},
        1,
        [],
    )


def test_an_edited_draft_is_sent_back_and_undo_returns_it(team, admin, reviewer):
    vote = team.rated()
    Desk(admin).open(vote).type(answer="30 days.").hand_over(REVIEWER)
    desk = Desk(reviewer).open(vote)
    assert desk.page.text_of("#hand-over-menu summary") == "Send back"
    desk.type(answer="31 days.").hand_over(ADMIN, "One more")
    assert (Desk(admin).open(vote).page.text_of("#answer"), for_me(admin)) == (
        "31 days.",
        ["For me 1"],
    )
    desk.undo()
    assert ([e["answer"] for e in team.examples()], for_me(admin)) == (["30 days."], [])


def test_the_banner_quotes_only_the_note_of_the_hand_over_that_stands(team, admin, reviewer):
    vote = team.rated()
    desk = Desk(admin).open(vote)
    desk.hand_over(REVIEWER, "Taken back")
    desk.undo()
    desk.open(vote).hand_over(REVIEWER)
    admin.post(f"inbox/{vote}/notes", text="Unrelated")
    banner = reviewer.get("inbox", item=vote).text_of("#handed-over")
    assert banner == f"{ADMIN} asks you to look at this."


def test_a_draft_that_arrives_while_the_item_is_open_is_not_passed_over(team, admin, reviewer):
    vote = team.rated()
    desk = Desk(reviewer).open(vote)
    Desk(admin).open(vote).type(answer="30 days.").hand_over(REVIEWER)
    assert "handed over a draft" in desk.press("#dismiss").text_of("#conflict")


def test_a_draft_by_the_api_is_neither_served_nor_trained_on_until_approved(team, reviewer):
    proposal = team.add_example(state="draft", assignee=REVIEWER, note="Check it")
    assert (proposal["state"], proposal["assignee"]) == ("draft", REVIEWER)
    assert ask(team, QUESTION, include_auto=True)["matches"] == []
    for export in ("openai-chat", "openai-dpo", "trl-dpo", "trl-kto", "promptfoo", "langfuse"):
        reply = team.api.get(f"/exports/{export}", query_string={"include_auto": "true"})
        assert (reply.status_code, ANSWER in reply.text) == (200, False)
    assert for_me(reviewer) == ["For me 1"]
    assert "Check it" in reviewer.get(f"library/{proposal['id']}").text_of("#proposal")
    reviewer.post(f"library/{proposal['id']}/approve")
    assert (served(team), for_me(reviewer)) == ({QUESTION: (ANSWER,)}, [])


def test_only_this_projects_reviewers_can_be_asked(team, other_team):
    for stranger in (other_team.member("reviewer", "stranger"), team.member("viewer")):
        body = {"question": QUESTION, "answer": ANSWER, "state": "draft", "assignee": stranger}
        assert "may not review" in team.api.post("/golden-examples", json=body).text


def test_the_switch_needs_two_reviewers(team, admin):
    assert "another reviewer" in admin.post("settings", require_sign_off="y").response.text


class Routes:
    """Each public method changes what is served, by a route that the admin's login can use."""

    def __init__(self, team, admin):
        self.team, self.admin = team, admin
        self.example = team.add_example(answer="Old.")["id"]
        ok(team.api.patch(f"/golden-examples/{self.example}", json={"answer": ANSWER}))
        self.retired = team.add_example("Retired?", "Yes.", state="retired")["id"]
        self.like = team.rated("positive", "liked", question=OTHER, answer="We do.")
        self.auto = team.detail(self.like)["golden_example_id"]
        self.dislike = team.rated()
        self.unrelated = team.rated(id="unrelated", question="When is my money back?", answer="?")
        self.api = team.client(team.key_with("feedback.review", "feedback.view", user=ADMIN))

    def approve_a_like(self):
        Desk(self.admin).open(self.like).approve()

    def correct_a_dislike(self):
        Desk(self.admin).open(self.dislike).type(answer="New.").approve()

    def attach(self):
        Desk(self.admin).open(self.unrelated).approve(attach_to=self.example)

    def approve_in_bulk(self):
        self.admin.post("inbox/selected/approve", selected=self.like)

    def add(self):
        self.admin.post("library/new", question="Added?", answer="Yes.")

    def edit(self):
        self.admin.post(f"library/{self.example}", question=QUESTION, answer="New.")

    def revert(self):
        self.admin.post(f"library/{self.example}/revert", version=1)

    def retire(self):
        self.admin.post(f"library/{self.example}/retire")

    def restore(self):
        self.admin.post(f"library/{self.retired}/activate")

    def confirm(self):
        self.admin.post(f"library/{self.auto}/confirm")

    def retire_under_needs_a_look(self):
        self.admin.post(f"library/needs-a-look/{self.example}/retire")

    def post_with_their_key(self):
        ok(self.api.post("/golden-examples", json={"question": "Added?", "answer": "Yes."}), 201)

    def patch_with_their_key(self):
        ok(self.api.patch(f"/golden-examples/{self.example}", json={"answer": "New."}), 202)

    def resolve_with_their_key(self):
        body = {"golden_response": "New."}
        ok(self.api.post(f"/feedback/admin/{self.unrelated}/resolve", json=body), 202)

    def _upload(self, kind, row):
        file = io.BytesIO(json.dumps(row).encode()), "rows.jsonl"
        address = self.admin.submit("transfer/uploads", kind=kind, file=file).response.location
        for _ in range(2):
            with self.team.app.app_context():
                run_imports()
            self.admin.post(f"{address}/start")

    def import_examples(self):
        self._upload("golden", {"question": "Added?", "answer": "Yes."})

    def import_votes(self):
        vote = {"question": "Added?", "answer": "No.", "feedback_type": "negative"}
        self._upload("feedback", vote | {"status": "reviewed", "golden_answer": "Yes."})


@pytest.fixture
def routes(team, admin, reviewer):
    routes = Routes(team, admin)
    admin.post("settings", auto_approve_positive="y", require_sign_off="y")
    return routes


@pytest.mark.parametrize("route", [name for name in vars(Routes) if not name.startswith("_")])
def test_every_change_waits_for_a_second_person(team, routes, route):
    before = served(team)
    getattr(routes, route)()
    assert served(team) == before

    (proposal,) = team.examples(state="draft")
    path, active = f"/golden-examples/{proposal['id']}", {"state": "active"}
    assert routes.api.patch(path, json=active).status_code == 403
    ok(team.client(team.key_with("feedback.review", user=REVIEWER)).patch(path, json=active))
    assert (served(team) != before, team.examples(state="draft")) == (True, [])


def test_its_author_cannot_sign_off_and_an_edit_makes_a_new_author(team, admin, reviewer, routes):
    routes.correct_a_dislike()
    assert Desk(admin).open(routes.dislike).button == "Send for sign-off"
    routes.correct_a_dislike()
    desk = Desk(reviewer).open(routes.dislike)
    assert desk.button == "Revise the example"
    assert desk.type(answer="Newer.").button == "Send for sign-off"
    desk.approve()
    assert served(team)[QUESTION] == (ANSWER,)
    Desk(admin).open(routes.dislike).approve()
    assert served(team)[QUESTION] == ("Newer.",)


def test_a_served_example_is_not_deleted_by_one_person(team, admin, routes):
    refused = admin.post(f"library/{routes.example}/delete")
    assert (refused.status_code, QUESTION in served(team)) == (409, True)


def test_a_proposal_does_not_overwrite_a_later_edit_unseen(team, reviewer, routes):
    routes.edit()
    ok(team.api.patch(f"/golden-examples/{routes.example}", json={"answer": "Later."}))
    path = f"library/{team.examples(state='draft')[0]['id']}"
    assert reviewer.post(f"{path}/approve", seen=f"{routes.example}:2").status_code == 409
    assert "Later" in reviewer.get(path).text_of("#proposal")
    reviewer.post(f"{path}/approve", seen=f"{routes.example}:3")
    assert served(team)[QUESTION] == ("New.",)


def test_a_draft_is_not_signed_off_into_another_example(team, admin, reviewer, routes):
    also = team.rated(id="also", question="How soon is my money back?")
    Desk(admin).open(routes.unrelated).type(answer="Soon.").approve(also=also)
    desk, before = Desk(reviewer).open(routes.unrelated), served(team)
    desk.approve(revise=routes.example)
    assert f"Sent to {ADMIN}" in desk.confirm().text_of("#toast")
    assert served(team) == before


def test_a_retired_examples_phrasing_is_not_served_unseen(team, admin, reviewer, routes):
    ok(routes.api.patch(f"/golden-examples/{routes.auto}", json={"state": "retired"}))
    Desk(reviewer).open(routes.like).type(answer="For free.").approve()
    ok(routes.api.patch(f"/golden-examples/{routes.auto}", json={"phrasings": ["Smuggled?"]}))
    Desk(admin).open(routes.like).approve()
    assert OTHER not in served(team)
    assert "Smuggled?" in Desk(reviewer).open(routes.like).page.text_of("#handed-over")


def test_the_approvers_button_does_what_the_author_meant(team, admin, reviewer, routes):
    team.add_example("How long is the warranty?", "Two years.")
    vote = team.rated(id="reworded", question="How long is your warranty?")
    Desk(admin).open(vote).type(answer="Three.").press("[data-action=approve-separately]")
    desk = Desk(reviewer).open(vote)
    assert desk.button == "Approve as a new example"
    desk.approve()
    assert {("Two years.",), ("Three.",)} < set(served(team).values())


def test_a_change_that_becomes_a_retirement_is_not_approved_unseen(team, reviewer, routes):
    routes.edit()
    (seen,) = team.examples(state="draft")
    routes.retire()
    page = {name: seen[name] for name in ("question", "answer", "version")}
    assert reviewer.post(f"library/{seen['id']}/approve", **page).status_code == 409


def test_a_second_proposal_does_not_take_the_first_one_back(team, admin, reviewer, routes):
    routes.edit()
    reviewer.post(f"library/{routes.example}", question=QUESTION, answer=ANSWER, phrasings="When?")
    second, first = (each["id"] for each in team.examples(state="draft"))
    reviewer.post(f"library/{first}/approve")
    admin.post(f"library/{second}/approve", seen=f"{routes.example}:3")
    assert served(team)[QUESTION] == ("New.", "When?")


def test_settings_that_an_items_draft_cannot_keep_are_refused(team, routes):
    routes.correct_a_dislike()
    path = f"/golden-examples/{team.examples(state='draft')[0]['id']}"
    assert team.api.patch(path, json={"agent_id": "shop"}).status_code == 400


def test_bulk_approval_leaves_a_reworded_draft(team, admin, reviewer, routes):
    Desk(admin).open(routes.like).type(question="Do you ship to other countries?").approve()
    report = reviewer.post("inbox/selected/approve", selected=routes.like).text_of("#bulk-report")
    assert "draft waits on it" in report


def test_the_last_reviewer_is_told_that_nobody_can_sign_off(team, admin, routes):
    admin.post(
        admin.get("settings/members").html.css("[hx-post$=remove]")[-1].attributes["hx-post"]
    )
    assert "only reviewer" in Desk(admin).open(routes.like).approve().response.text

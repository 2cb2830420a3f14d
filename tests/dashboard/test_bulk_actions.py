from tests.support.team import ok


def test_approving_many_reports_those_that_need_a_person(team, reviewer):
    team.switch(auto_approve_positive=False)
    liked, disliked = team.rated("positive", "a"), team.rated("negative", "b")
    contested = team.vote("positive", "u2", "b")["id"]
    team.resolve(team.rated(id="c", question="When do you open?"), "Corrected.")
    joiner = team.vote("positive", "u2", "c")["id"]

    reply = reviewer.post(
        "inbox/selected/approve", selected=[liked, disliked, contested, joiner, "gone"]
    )
    told = "Approved 2 votes; 1 had been withdrawn or deleted; 1 item left as before"
    assert reply.text_of("#toast span") == told
    assert len(reply.texts("#bulk-report li")) == 1
    assert [team.status(v) for v in (liked, disliked, contested, joiner)] == [
        "reviewed",
        "pending",
        "pending",
        "reviewed",
    ]
    assert team.detail(joiner)["golden_response"] == "Corrected."


def test_dismissing_many_is_one_step_to_undo(team, reviewer):
    selected = [team.rated(id="a"), team.rated("positive", "b")]
    before = team.stats()
    reviewer.post("inbox/selected/dismiss", selected=selected)
    assert team.stats()["dismissed_count"] == 2
    reviewer.post("inbox/undo")
    assert team.stats() == before


def test_only_someone_who_may_review_can_be_assigned(team, admin):
    feedback_id = team.rated()
    team.member("viewer")
    viewer_id = (
        admin.get("settings/members").attribute("li:last-child form", "action").split("/")[-2]
    )
    reply = admin.post("inbox/selected/assign", selected=feedback_id, assignee=viewer_id)
    assert "may not review" in reply.text_of("#bulk-report")


def test_the_confirmation_names_the_examples_that_go_too(team, admin):
    alone, shared = (
        team.rated("positive", "a", question="Alone?"),
        team.rated("positive", "b", question="Shared?"),
    )
    team.vote("positive", "u2", "b")
    assert admin.post("inbox/selected/confirm-delete", selected=[alone, shared]).texts("li") == [
        "Alone?"
    ]
    admin.post("inbox/selected/delete", selected=[alone, shared])
    assert [example["question"] for example in team.examples()] == ["Shared?"]


def test_another_projects_votes_are_out_of_reach(team, other_team, admin):
    ours, theirs = team.rated(), other_team.rated()
    reply = admin.post("inbox/selected/delete", selected=[ours, theirs])
    assert reply.text_of("#toast span") == "Deleted 1 vote; 1 had been withdrawn or deleted"
    ok(team.api.get(f"/feedback/admin/{ours}"), 404)
    ok(other_team.api.get(f"/feedback/admin/{theirs}"))

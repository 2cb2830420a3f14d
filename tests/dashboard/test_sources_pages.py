import pytest

from app.jobs.model_requests import answer_model_requests
from app.services.sources import source_edits
from app.services.staff import accounts, members
from tests.support.scripted_model import Refuse, Say
from tests.support.team import ok

RETURNS = [{"id": "returns", "title": "Returns"}]
OLD, NEW = "You have 14 days to return it.", "You have 30 days to return it."
MARKUP = "</textarea><script>x</script>"


def address(client):
    return client.get("stats/sources").attribute("#sources .name", "href")


def action(client, name):
    return address(client).replace("/one?", f"/{name}?")


def draft(team, client):
    assert client.post(action(client, "edit")).status_code == 200
    with team.app.app_context():
        answer_model_requests()
    return client.get(address(client))


def save(client, page, text=None):
    edit, text = page.attribute("[name=edit]", "value"), text or page.text_of("#edit textarea")
    return client.post(action(client, "edit/save"), edit=edit, text=text)


def text_of_returns(team):
    return ok(team.api.get("/documents/returns"))["text"]


@pytest.fixture
def corrected(team):
    team.add_document("returns", "Returns", OLD, url="https://example.com/returns")
    vote = team.rated(reason="It is a month", sources=RETURNS)
    team.resolve(vote, "It is 30 days.", cause="Outdated source")


@pytest.mark.usefixtures("corrected")
def test_a_source_shows_its_reasons_causes_and_corrections(team, reviewer):
    team.rated(id="other", question="Other?", reason="Not about returns")
    listed = reviewer.get("stats/sources")
    assert listed.texts("#sources :is(.name, .badge, q)") == [
        *("Returns", "Outdated source ×1", "It is a month")
    ]
    page = reviewer.get(address(reviewer))
    assert page.texts("#reasons :is(.name, .badge)") == ["Outdated source ×1", "It is a month"]
    assert page.texts("#corrections li p") == ["It is 30 days."]
    assert not page.has("#change")


@pytest.mark.usefixtures("corrected")
def test_a_source_is_marked_assigned_fixed_and_marked_again(team, reviewer, admin):
    def waiting(client, show):
        return client.get("stats/sources", show=show).texts("#sources .badge.pending")

    with team.operating():
        person = accounts.find("reviewer@example.com").public_id
        viewer = accounts.create("viewer@example.com", "correct horse battery").public_id
    team.member("viewer")
    assert "may not review" in admin.post(action(admin, "mark"), assignee=viewer).response.text
    admin.post(action(admin, "mark"), assignee=person)
    assert waiting(reviewer, "mine") == ["Needs fixing: reviewer@example.com"]
    assert waiting(admin, "mine") == []
    reviewer.post(action(reviewer, "fixed"))
    assert waiting(admin, "marked") == []
    assert admin.get(address(admin)).text_of("#change .verdict") == "Too few votes"
    admin.post(action(admin, "mark"), assignee=person)
    with team.operating() as operator:
        members.remove(operator, members.get(operator.project, person))
    assert waiting(admin, "marked") == ["Needs fixing"]
    admin.post(action(admin, "unmark"))
    assert "marked the source returns as fixed" in admin.get("settings/audit-log").text_of("main")
    assert waiting(admin, "marked") == []


@pytest.mark.usefixtures("corrected")
def test_another_project_and_a_bad_address_find_nothing(other_team, reviewer):
    outsider = other_team.login("admin", "outsider")
    query = address(reviewer).partition("?")[2]
    assert outsider.get(f"stats/sources/one?{query}").status_code == 404
    assert outsider.post(f"stats/sources/mark?{query}").status_code == 404
    assert outsider.get(f"answers?{query}").texts(".row") == []
    for path in ("stats/sources/one", "answers", "inbox"):
        for source in ("returns", "2", "9" * 30):
            assert "source: must" in reviewer.get(path, source=source).response.text


@pytest.mark.usefixtures("corrected")
def test_the_drafted_edit_is_a_diff_and_saving_it_starts_the_comparison(team, admin, model):
    model.plays(Say(f"```markdown\n{NEW}\n```"))
    admin.post(action(admin, "mark"))
    page = draft(team, admin)
    assert OLD in model.prompt()
    assert "It is 30 days." in model.prompt()
    assert (page.text_of("#edit del"), page.text_of("#edit ins")) == ("14", "30")
    assert text_of_returns(team) == OLD
    assert not team.login("reviewer").get(address(admin)).has("[name=edit]")
    save(admin, page)
    assert text_of_returns(team) == NEW
    assert ok(team.api.get("/documents/returns"))["url"] == "https://example.com/returns"
    assert save(admin, page).status_code == 409
    team.rated("positive", "later", sources=RETURNS)
    after = admin.get(address(admin))
    assert after.texts("#change strong") == ["0%", "100%"]
    assert not after.has("#edit, #source .badge.pending")


@pytest.mark.usefixtures("corrected")
def test_a_draft_does_not_overwrite_a_later_change(team, admin, model):
    model.plays(Say(NEW))
    page = draft(team, admin)
    ok(team.api.post("/documents", json={"id": "returns", "text": f"{OLD} Or 60 with a receipt."}))
    assert save(admin, page).status_code == 409
    assert "has changed since" in admin.get(address(admin)).text_of("#edit .notice")


def test_only_the_part_of_a_long_document_that_matters_is_edited(team, admin, model):
    filler = "".join(f"Paragraph {n} concerns tents.\n\n" for n in range(600))
    team.add_document("returns", "Handbook", f"{filler}{OLD}\n\n{filler}")
    team.resolve(team.rated(sources=RETURNS), NEW)

    def edit(request):
        shown = request["messages"][0]["content"].partition("The text to edit:")[2]
        assert len(shown) < source_edits.MAX_LENGTH + 100
        return Say(shown.replace(OLD, NEW))

    model.plays(edit)
    page = draft(team, admin)
    save(admin, page, page.html.css_first("#edit textarea").text().replace("\n", "\r\n"))
    assert text_of_returns(team) == f"{filler}{NEW}\n\n{filler}"


def test_a_draft_says_what_it_lacks_and_why_it_failed(team, reviewer, model):
    vote = team.rated(sources=RETURNS)
    assert "Approve a correction" in reviewer.post(action(reviewer, "edit")).response.text
    team.resolve(vote, NEW)
    assert "no text of this source" in reviewer.post(action(reviewer, "edit")).response.text
    team.add_document("returns", "Returns", OLD)
    model.plays(Refuse(400, "Out of credit"), Say(OLD))
    assert "Out of credit" in draft(team, reviewer).text_of("#edit .notice")
    assert "nothing to change" in draft(team, reviewer).text_of("#edit")


def test_a_cited_text_stays_text_and_its_draft_is_erased_with_the_user(team, reviewer, model):
    cited = [{"title": MARKUP, "url": "javascript:x", "text": f"{MARKUP} {OLD}"}]
    team.resolve(team.rated(sources=cited, user_id="u1", reason=MARKUP), f"{MARKUP} {NEW}")
    model.plays(Say(f"{MARKUP} {NEW}"))
    for page in (draft(team, reviewer), reviewer.get("stats/sources"), reviewer.get("stats")):
        assert MARKUP in page.text_of("body")
        assert not page.has("a[href^=javascript]")
    team.record("shared", sources=[{"url": "javascript:x"}])
    assert reviewer.get(address(reviewer)).has("#edit")
    team.api.delete("/end-users/u1")
    assert MARKUP not in reviewer.get(address(reviewer)).text_of("body")

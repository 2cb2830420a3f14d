import io
from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.jobs.imports import run_imports, tidy_uploads
from app.models.base import db, utc_now
from app.models.imports import Import, UploadChunk
from app.transfer import upload_runs
from app.transfer.importing.feedback import FeedbackImporter
from tests.support.leases import let_leases_run_out
from tests.support.team import ok
from tests.support.waiting import eventually

VOTES = b"question,answer,vote\n" + b"When?,Nine.,up\n" * 5 + b"Why?,,up\n"


def upload(client, kind="feedback", **files):
    sent = [(io.BytesIO(content), name.replace("_", ".")) for name, content in files.items()]
    return client.submit("transfer/uploads", kind=kind, file=sent).response.location


def counts(page):
    return [page.text_of(f"#{name}") for name in ("imported", "unchanged", "skipped")]


def stored(team, table):
    with team.operating():
        return db.session.scalar(sa.select(sa.func.count(table.id)))


def backdate(team, column):
    with team.operating():
        db.session.execute(sa.update(Import).values({column: utc_now() - timedelta(days=1)}))


def work(team):
    with team.app.app_context():
        run_imports()


def test_a_file_in_many_chunks_is_previewed_imported_and_deleted(team, admin, monkeypatch):
    monkeypatch.setattr("app.transfer.uploads._CHUNK_BYTES", 10)
    address = upload(admin, votes_csv=VOTES)
    assert admin.get(address).texts("#rows td")[1:3] == ["When?", "Nine."]
    assert (team.listed(), stored(team, UploadChunk)) == ([], 11)
    admin.post(f"{address}/start", auto_approve="true")
    work(team)
    report = admin.get(address)
    assert counts(report) == ["5", "0", "1"]
    assert report.texts("#skipped-rows td") == ["7", "answer is empty"]
    assert (len(team.examples()), stored(team, UploadChunk)) == (1, 0)


def test_the_preview_counts_only_the_rows_that_will_be_stored(team, admin, load):
    load(b"question,answer,vote\nWhen?,Nine.,up\n")
    too_long = b"Who?," + b"a" * 200_001 + b",up\n"
    address = upload(admin, votes_csv=VOTES + too_long)
    page = admin.get(address)
    assert page.text_of(".pinned .primary") == "Import 4 rows"
    assert page.text_of("#counts") == "1 already stored. 2 will be skipped."
    assert (page.has(".pinned [name=auto_approve]"), len(team.listed())) == (True, 1)
    admin.post(f"{address}/start")
    work(team)
    assert counts(admin.get(address)) == ["4", "1", "2"]


def test_a_large_file_is_counted_by_a_request_of_its_own(admin, monkeypatch, small_batches):
    monkeypatch.setattr("app.transfer.preview._COUNTED_AT_ONCE_BYTES", 10)
    address = upload(admin, votes_csv=VOTES + b"When?,Ten.,up\n" * 6)
    page = admin.get(address)
    assert (page.text_of(".pinned .primary"), page.has("#forecast[hx-get]")) == ("Import", True)
    assert admin.get(address, count=1).text_of(".pinned .primary") == "Import 11 rows"
    monkeypatch.setattr("app.transfer.preview._MAX_SECONDS", -1)
    page = admin.get(address, count=1)
    assert ("too long" in page.text_of("#counts"), page.has("#forecast[hx-get]")) == (True, False)


def test_a_skipped_rows_column_has_the_files_own_name(team, admin):
    content = b"Prompt,Bot response,Thumbs\nA?,,up\nB?,C,maybe\n" + b"a" * 200_001 + b",D,up\n"
    address = upload(admin, a_csv=content)
    shown = [
        reason.removeprefix("Will be skipped")
        for reason in admin.get(address).texts(".skip-reason")
    ]
    admin.post(f"{address}/start")
    work(team)
    for reasons in (shown, admin.get(address).texts("#skipped-rows td")[1::2]):
        assert [reason.split()[0] for reason in reasons] == ["Bot", "Thumbs", "Prompt:"]
        assert "(answer)" not in reasons[0]


def test_a_file_with_no_header_is_imported_whole_once_that_is_ticked(team, admin):
    address = upload(admin, "golden", a_csv=b"Are you open?,Yes.\nAny fee?,No.\n")
    page = admin.get(address)
    assert ("--" in page.text_of("#problem"), page.has("#no_header")) == (False, True)
    admin.post(f"{address}/start", no_header="true")
    work(team)
    assert counts(admin.get(address)) == ["2", "0", "0"]


def test_a_folder_is_uploaded_again_under_its_name(team, admin):
    def send(files):
        sent = [(io.BytesIO(content), f"Help/{name}") for name, content in files.items()]
        return admin.submit("transfer/uploads/documents", folder=sent).response.location

    address = send({"a/index.md": b"# A", "b/index.md": b"# B", ".git/HEAD": b"x", "c.png": b"x"})
    assert admin.get(address).has("#name[value=Help]")
    admin.post(f"{address}/start", name="Help")
    work(team)
    assert counts(admin.get(address)) == ["2", "0", "1"]
    assert admin.get(address).texts("#skipped-rows td")[0] == "Help/c.png"

    address = send({"a/index.md": b"# A\nMore"})
    page = admin.get(address, name="Help", remove_missing="true")
    assert page.text_of(".pinned .primary") == "Import 1 document, remove 1"
    assert "Help/b/index.md: “B” is gone" in page.text_of("#forecast")
    admin.post(f"{address}/start", name="Help", remove_missing="true")
    work(team)
    assert [admin.get(address).text_of(name) for name in ("#replaced", "#removed")] == ["1", "1"]
    assert [item["id"] for item in ok(team.api.get("/documents"))["items"]] == ["Help/a/index.md"]


def test_a_folder_may_have_more_files_than_an_ordinary_form_has_parts(admin, monkeypatch):
    monkeypatch.setattr("app.transfer.uploads.MAX_FILES", 1100)
    sent = [(io.BytesIO(b"x"), f"Help/{number}.png") for number in range(1101)]
    assert (
        "may hold 1,100 files"
        in admin.post("transfer/uploads/documents", folder=sent).response.text
    )


def test_the_preview_shows_text_as_it_was_typed(admin):
    address = upload(admin, a_csv=b"question,answer,vote\nWhat's Q&A?,<b>5,up\n")
    assert admin.get(address).texts("#rows td")[1:3] == ["What's Q&A?", "<b>5"]


def test_the_preview_asks_for_what_is_ambiguous_in_its_own_terms(admin):
    address = upload(admin, a_csv=b"question,answer,stars,date\nA?,B,5,03/04/2026\nC,D,2,\n")
    chosen = {}
    for name, value in (
        ("column-feedback_type", "=stars"),
        ("positive_from", 4),
        ("date_order", "dmy"),
    ):
        page = admin.get(address, **chosen)
        assert "--" not in page.text_of("#problem")
        assert page.has(f"[name={name}]")
        chosen[name] = value
    assert "03 Apr 2026" in admin.get(address, **chosen).text_of("#rows")


def test_a_worker_resumes_a_crashed_import_where_it_stopped(
    team, admin, small_batches, monkeypatch, request
):
    address = upload(admin, votes_csv=VOTES)
    admin.post(f"{address}/start")
    store = FeedbackImporter.store

    def crash_in_the_second_batch(importer, rows):
        if rows[0].record.row > 2:
            raise SystemExit
        return store(importer, rows)

    with monkeypatch.context() as patch:
        patch.setattr(FeedbackImporter, "store", crash_in_the_second_batch)
        with pytest.raises(SystemExit):
            work(team)
    assert counts(admin.get(address)) == ["2", "0", "0"]
    let_leases_run_out(team)
    request.getfixturevalue("worker")
    eventually(lambda: admin.get(address).text_of("#report .badge") == "Done")
    assert (counts(admin.get(address)), len(team.listed())) == (["5", "0", "1"], 5)


def test_a_stopped_import_stores_no_more(team, admin):
    address = upload(admin, votes_csv=VOTES)
    admin.post(f"{address}/start")
    with team.app.app_context():
        running = upload_runs.claim_next()
        admin.post(f"{address}/cancel")
        running.finish()
    assert (admin.get(address).text_of("#report .badge"), team.listed()) == ("Stopped", [])


def test_cancelled_and_abandoned_uploads_are_deleted(team, admin):
    upload(admin, abandoned_csv=VOTES)
    backdate(team, "created_at")
    admin.post(f"{upload(admin, cancelled_csv=VOTES)}/cancel")
    upload(admin, fresh_csv=VOTES)
    with team.app.app_context():
        tidy_uploads()
    assert admin.get("transfer").texts(".listing-title") == ["fresh.csv"]
    assert stored(team, UploadChunk) == 1


def test_one_bad_file_among_documents_costs_no_other(team, admin):
    address = upload(admin, "documents", a_md=b"# A\nOne", bad_pdf=b"%PDF-1", b_txt=b"Two")
    admin.post(f"{address}/start")
    work(team)
    assert counts(admin.get(address)) == ["2", "0", "1"]
    assert admin.get(address).texts("#skipped-rows td")[0] == "bad.pdf"
    assert {item["id"] for item in ok(team.api.get("/documents"))["items"]} == {"a.md", "b.txt"}


@pytest.mark.parametrize("role", ["viewer", "reviewer"])
def test_only_an_admin_imports_and_anyone_exports(team, admin, role):
    address, member = upload(admin, votes_csv=VOTES), team.login(role)
    page = member.get("transfer")
    assert (page.has("#exports"), page.has("#file"), page.has(".listing")) == (True, False, False)
    for path in ("transfer/uploads", "transfer/uploads/documents", f"{address}/start"):
        assert member.post(path).status_code == 403
    assert member.get(address).status_code == 403


def test_another_projects_import_is_not_found(admin, other_team):
    import_id = upload(admin, votes_csv=VOTES).rpartition("/")[2]
    assert other_team.login("admin").get(f"transfer/imports/{import_id}").status_code == 404

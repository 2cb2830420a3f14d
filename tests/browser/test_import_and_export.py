import json

from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults


def file(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def test_an_upload_is_previewed_corrected_and_imported(team, visit, worker):
    page = visit("transfer", role="admin")
    assert accessibility_faults(page) == []
    content = "Frage;answer;vote\nKdy otevíráte, Jiří?;V devět.;up\nProč?;;down\n".encode("cp1250")
    page.locator("#file").set_input_files(file("votes.csv", content))
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_label("Encoding").select_option("cp1250")
    page.wait_for_url("**encoding=cp1250*")
    expect(page.locator("#problem")).to_contain_text("Found no column for question")
    page.get_by_label("Question", exact=True).select_option("=Frage")
    expect(page.locator("#rows")).to_contain_text("Kdy otevíráte, Jiří?")
    assert accessibility_faults(page) == []

    page.get_by_role("button", name="Import 1 row").click()
    expect(page.locator("#report .badge")).to_have_text("Done", timeout=30_000)
    expect(page.locator("#skipped-rows")).to_contain_text("answer is empty")
    assert accessibility_faults(page) == []
    assert [item["original_response"] for item in team.listed()] == ["V devět."]


def test_several_documents_are_uploaded_from_the_knowledge_base(visit, worker):
    page = visit("knowledge", role="admin")
    page.locator("summary", has_text="Upload").click()
    page.locator("#file").set_input_files([file("a.md", b"# Refunds\nSoon"), file("b.txt", b"Hi")])
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_role("button", name="Import 2 documents").click()
    page.get_by_role("link", name="Open the knowledge base").click()
    expect(page.locator(".listing-title")).to_have_count(2)


def test_a_folder_is_uploaded_and_later_brought_up_to_date(visit, worker, tmp_path):
    for name in ("fees", "hours"):
        (tmp_path / "Help" / name).mkdir(parents=True)
        (tmp_path / "Help" / name / "index.md").write_text(f"# {name}")
    page = visit("knowledge", role="admin")

    def upload_folder():
        page.locator("summary", has_text="Upload").click()
        page.get_by_label("Or a folder").set_input_files(tmp_path / "Help")
        page.get_by_role("button", name="Upload and preview").click()
        expect(page.get_by_label("Keep under the name")).to_have_value("Help")

    upload_folder()
    page.get_by_role("button", name="Import 2 documents").click()
    page.get_by_role("link", name="Open the knowledge base").click()
    (tmp_path / "Help/fees/index.md").unlink()
    upload_folder()
    page.get_by_label("Remove the documents under this name").check()
    expect(page.locator("#forecast")).to_contain_text("Help/fees/index.md")
    assert accessibility_faults(page) == []
    page.get_by_role("button", name="Remove 1 document").click()
    page.get_by_role("link", name="Open the knowledge base").click()
    expect(page.locator(".listing-title")).to_have_text(["hours"])


def test_the_inbox_exports_what_its_filters_show(team, visit):
    team.rated("negative", "m1", question="Where is my parcel?")
    team.rated("negative", "m2")
    page = visit("inbox", role="viewer")
    page.locator("#search").fill("parcel")
    page.wait_for_url("**search=parcel*")
    page.locator("#export summary").click()
    with page.expect_download() as started:
        page.get_by_role("link", name="Feedback, JSON Lines").click()
    assert started.value.suggested_filename == "acme-support-feedback.jsonl"
    assert json.loads(started.value.path().read_text())["message_id"] == "m1"

import pytest

from tests.support.document_files import zipped
from tests.support.team import ok


def documents(team):
    return ok(team.api.get("/documents"))["items"]


def test_a_folder_is_indexed_before_the_command_ends(team, goldloop, tmp_path):
    (tmp_path / "refunds.md").write_text("# Refunds\n\nThey take 14 days.")
    (tmp_path / "hours.html").write_text("<title>Hours</title><p>We open at nine.")
    command = "import", "documents", tmp_path, "--project", team.path, "--json"
    assert goldloop(*command, "--dry-run").json["imported"] == 2
    assert documents(team) == []
    assert [goldloop(*command).json[count] for count in ("imported", "unchanged")] == [2, 2]
    indexed = {(document["title"], document["indexed"]) for document in documents(team)}
    assert indexed == {("Refunds", True), ("Hours", True)}


def test_rows_make_no_duplicates_and_hide_no_other_files(team, load):
    first = [{"id": 1, "title": "A", "text": "One"}, {"title": "B", "text": "Two"}]
    second = [{"id": 1, "title": "C", "text": "Three"}, {"id": 1, "title": "D", "text": "Four"}]
    for _ in range(2):
        load(first, kind="documents")
        assert list(load(second, kind="documents")[2]) == [2]
    load([{"id": 1, "title": "A", "text": "Revised"}], kind="documents")
    assert sorted(document["text"] for document in documents(team)) == ["Revised", "Three", "Two"]


@pytest.fixture
def sync(team, goldloop, save):
    """Imports these files as a zip."""

    def run(files, *options, into=team):
        path = save(zipped(files))
        return goldloop("import", "documents", path, "--project", into.path, "--json", *options)

    return run


def titles(team):
    return {document["id"]: document["title"] for document in documents(team)}


def test_a_replacement_is_reported_and_names_keep_two_folders_apart(team, sync):
    assert sync({"index.md": "# Hours"}).json["warnings"] == []
    (warning,) = sync({"index.md": "# Fees"}).json["warnings"]
    assert "index.md: “Hours” is replaced by “Fees”" in warning
    assert "--name" in warning
    for name in ("Hours", "Fees"):
        assert sync({"index.md": f"# {name}"}, "--name", name).json["warnings"] == []
    assert titles(team) == {"index.md": "Fees", "Hours/index.md": "Hours", "Fees/index.md": "Fees"}


def test_a_named_folder_is_updated_and_loses_what_is_gone_only_if_asked(team, other_team, sync):
    first = {name: f"# {name}" for name in ("same.md", "edited.md", "gone.md", "broken.html")}
    first["rows.jsonl"] = '{"id": 1, "text": "One"}\n{"id": 2, "text": "Two"}'
    for each in (team, other_team):
        sync(first, "--name", "help", into=each)
    ok(team.api.post("/documents", json={"id": "help/own.md", "text": "Written here"}), 201)
    second = {"same.md": "# same.md", "edited.md": "# edited.md\nMore", "broken.html": "<p>"}
    second["rows.jsonl"] = '{"id": 1, "text": "One"}'

    ran = sync(second, "--name", "help").json
    assert (ran["imported"], ran["unchanged"], len(titles(team))) == (1, 2, 7)
    assert ran["warnings"] == ["help/edited.md: “edited.md” is replaced by a new version."]
    assert ran["skipped"] == [{"row": 1, "reason": "broken.html: It has no text."}]
    before = titles(team).keys()
    rehearsed = sync(second, "--name", "help", "--remove-missing", "--dry-run").json
    assert titles(team).keys() == before
    assert sync(second, "--name", "help", "--remove-missing").json == rehearsed
    assert before - titles(team).keys() == {"help/gone.md", "help/rows.jsonl/2"}
    assert (len(rehearsed["warnings"]), len(titles(other_team))) == (2, 6)


def test_a_folder_in_which_nothing_can_be_read_removes_nothing(team, sync):
    sync({"a.md": "# A"}, "--name", "help")
    sync({"photo.png": "x"}, "--name", "help", "--remove-missing")
    assert titles(team) == {"help/a.md": "A"}


@pytest.mark.parametrize(
    ("options", "cause"), [(["--remove-missing"], "--name"), (["--name", "a/b"], "no /")]
)
def test_removal_needs_a_name_and_a_name_has_no_slash(sync, options, cause):
    ran = sync({"a.md": "# A"}, *options)
    assert (ran.status, cause in ran.err) == (1, True)


def test_a_path_too_long_for_an_id_is_shortened_the_same_each_time(team, sync):
    files = {f"{'deep/' * 60}{name}.md": f"# {name}" for name in "ab"} | {"c.md": "# c"}
    assert [sync(files).json[count] for count in ("imported", "unchanged")] == [3, 3]


def test_a_row_of_a_long_table_is_found_with_its_header(team, admin, sync):
    rows = "".join(f"| Town{number} | {number} | 9 |\n" for number in range(150))
    table = f"# Rates\n\n| Town | Slow | Fast |\n|---|---|---|\n{rows}| Quetzaltenango | 7 | 8 |"
    sync({"rates.md": table, "quartz.md": "# Quartz and quinoa questions\nAsk us."})
    query = {"query": "Quetzaltenango"}
    best = ok(team.api.post("/documents/search", json=query))["results"][0]
    assert best["passage"].startswith("| Town | Slow | Fast |")
    assert best["passage"].endswith("| Quetzaltenango | 7 | 8 |")
    start = table.index("| Town100 ")
    page = admin.get("knowledge/document", id="rates.md", start=start, end=len(table))
    assert page.texts("#passage th") == ["Town", "Slow", "Fast"]

import httpx

from tests.support.demo import PROJECT_PAGES, start_demo
from tests.support.processes import Installation
from tests.support.traffic import open_form
from tests.support.waiting import eventually


def log_in(client, login):
    return client.post("/login", data=login | open_form(client, "/login"))


def test_the_demo_keeps_to_its_own_folder_and_starts_again_with_its_data(tmp_path):
    real = tmp_path / "real"
    environment = {
        "GOLDLOOP_DATA_DIR": str(real),
        "GOLDLOOP_DATABASE_URL": f"sqlite:///{tmp_path}/real.db",
        "GOLDLOOP_PUBLIC_URL": "https://example.com/goldloop",
    }
    with Installation(tmp_path) as installation:
        first = start_demo(installation, **environment)
        with first.client() as client:
            assert log_in(client, first.login).headers["Location"] == "/"
            # Only the job worker indexes, so it has opened the demo's database too.
            eventually(lambda: client.get("/documents/returns").json()["indexed"])
            votes = client.get("/feedback/admin/list").json()
            client.delete(f"/feedback/admin/{votes['items'][0]['id']}").raise_for_status()
        assert first.stop() == 0

        second = start_demo(installation, **environment)
        with second.client() as client:
            client.get(httpx.URL(first.link).raw_path.decode())
            assert client.get("/feedback/admin/list").status_code == 401
            assert log_in(client, first.login).status_code == 401
            assert log_in(client, second.login).status_code == 303
            assert client.get("/feedback/admin/list").json()["total"] == votes["total"] - 1
            assert "Demo chat" in client.get(f"{PROJECT_PAGES}/inbox").text

            open_form(client, "/demo")
            blank = client.post("/demo/messages", data={"question": " "})
            assert blank.json() == {"detail": "A question must have 1 to 500 characters"}

    assert [path.name for path in real.iterdir()] == ["goldloop-demo"]
    assert [path.name for path in tmp_path.iterdir() if path.suffix != ".log"] == ["real"]


def test_none_of_the_demo_is_reachable_under_serve(app, team):
    assert not [rule for rule in app.url_map.iter_rules() if "demo" in rule.rule + rule.endpoint]
    admin = team.login("admin").http
    assert admin.get("/demo").status_code == 404
    inbox = admin.get(f"/p/{team.path}/inbox")
    assert inbox.status_code == 200
    assert "Demo chat" not in inbox.text

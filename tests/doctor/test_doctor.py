import json
import time

import pytest

from app.dashboard import worker_banner
from app.database.transactions import writing
from app.doctor import installation
from app.jobs import heartbeat
from app.jobs.worker import Worker
from tests.support import browsers, databases
from tests.support.identity_provider import identity_provider
from tests.support.pages import Page
from tests.support.postgres_servers import pgbouncer
from tests.support.processes import free_port
from tests.support.scripted_model import Refuse, Say
from tests.support.waiting import eventually
from tests.support.web_server import WebServer

TOOL_ROUND = Say(calls=[("search_knowledge_base", {"query": "hours"})]), Say("At ten.")


@pytest.fixture
def doctor(team, goldloop, monkeypatch):
    """Runs the command with these settings, and gives each check's status and words by its name."""
    # The command would otherwise take pytest's log for its own.
    monkeypatch.setattr("app.cli.logs.set_up", lambda _: None)

    def run(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"GOLDLOOP_{name.upper()}", value)
        ran = goldloop("doctor", "--json")
        result = json.loads(ran.out)
        has_failure = any(check["status"] == "failed" for check in result["checks"])
        assert (ran.status, result["ok"]) == ((1, False) if has_failure else (0, True))
        return {each["name"]: f"{each['status']}: {each['detail']}" for each in result["checks"]}

    return run


def beat(app):
    with app.app_context(), writing():
        heartbeat.note("test")


def test_a_sound_installation_passes_every_check(app, model, doctor, configure):
    configure(embedding_model="openai/vectors")
    model.plays(*TOOL_ROUND)
    model.embed = lambda _text: [1.0, 0.0, 0.0]
    beat(app)
    with browsers.serving(app) as site:
        found = doctor(
            public_url=site,
            llm_model="openai/scripted",
            llm_api_base=model.url,
            embedding_model="openai/vectors",
            embedding_api_base=model.url,
        )
    assert found.pop("Single sign-on").startswith("skipped")
    assert [words for words in found.values() if not words.startswith("ok")] == []
    assert "used a tool" in found["Language model"]
    assert "vectors of 3 numbers" in found["Embedding model"]


def test_each_failure_names_what_to_change_and_no_secret(model, doctor):
    nowhere = f"127.0.0.1:{free_port()}"
    model.plays(Refuse(401, "Wrong key hunter2-llm"))
    model.embed = lambda _text: Refuse(404, "No model for hunter2-embedding")
    found = doctor(
        database_url=f"postgresql://ann:hunter2-db@{nowhere}/x",
        public_url=f"http://{nowhere}",
        oidc_issuer=f"http://{nowhere}",
        oidc_client_id="goldloop",
        oidc_client_secret="hunter2-oidc",
        llm_model="openai/scripted",
        llm_api_base=model.url,
        llm_api_key="hunter2-llm",
        embedding_model="openai/vectors",
        embedding_api_base=model.url,
        embedding_api_key="hunter2-embedding",
    )
    for name, setting in {
        "Database": "GOLDLOOP_DATABASE_URL",
        "Public address": "GOLDLOOP_PUBLIC_URL",
        "Single sign-on": "GOLDLOOP_OIDC_ISSUER",
        "Language model": "GOLDLOOP_LLM_API_KEY",
        "Embedding model": "GOLDLOOP_EMBEDDING_MODEL",
    }.items():
        assert (found[name].partition(":")[0], setting in found[name]) == ("failed", True), name
    assert "hunter2" not in str(found)


def test_a_misspelt_and_a_wrong_setting_are_named(doctor):
    assert "if you meant GOLDLOOP_LLM_MODEL" in doctor(llm_modle="x")["Settings"]
    assert doctor(llm_timeout="soon")["Settings"].startswith("failed: GOLDLOOP_LLM_TIMEOUT")


def test_a_short_secret_key_gets_a_warning(doctor):
    words = doctor(secret_key="changeme")["Settings"]
    assert words.startswith("warning")
    assert "GOLDLOOP_SECRET_KEY" in words
    assert "changeme" not in words


def test_a_chosen_local_model_that_does_not_load_fails(doctor, tmp_path):
    assert doctor(embedding_model=f"local/{tmp_path}")["Embedding model"].startswith("failed")


def test_a_worker_counts_from_its_start_to_its_stop(app, doctor):
    worker = Worker(app)
    worker.start()
    try:
        eventually(lambda: doctor()["Job worker"].startswith("ok"))
    finally:
        worker.stop()
    assert doctor()["Job worker"].startswith("failed")


def test_a_worker_with_another_model_gets_a_warning(app, doctor, configure):
    configure(llm_model="openai/other")
    beat(app)
    assert "It has GOLDLOOP_LLM_MODEL=openai/other, and this" in doctor()["Job worker"]


def test_a_public_address_that_leads_elsewhere_or_past_the_trusted_proxy(app, doctor):
    with WebServer() as elsewhere:
        assert "not as a sound Goldloop" in doctor(public_url=elsewhere.url)["Public address"]
    with browsers.serving(app) as site:
        found = doctor(public_url=site, trusted_proxies="10.0.0.1")
    assert "not to be in GOLDLOOP_TRUSTED_PROXIES" in found["Public address"]


def test_the_providers_own_name_for_itself_must_match(doctor):
    with identity_provider() as provider:
        settings = provider.settings_for("http://localhost")
        assert f"{provider.url} answers" in doctor(**settings)["Single sign-on"]
        renamed = {"issuer": "https://login.test"}
        provider.changes["/.well-known/openid-configuration"] = lambda reply: reply | renamed
        assert doctor()["Single sign-on"].endswith("own name for it, https://login.test")


def test_sqlite_on_a_network_file_system_gets_a_warning(doctor, tmp_path, monkeypatch):
    (tmp_path / "mounts").write_text(f"/dev/a / ext4 rw 0 0\nnas:/a {tmp_path} nfs4 rw 0 0\n")
    monkeypatch.setattr(installation, "MOUNTS", tmp_path / "mounts")
    assert "(nfs4)" in doctor(database_url="", data_dir=str(tmp_path / "data"))["Database"]


def test_postgresql_is_described_and_must_take_writes(doctor):
    with databases.new_postgres_database() as url:
        with pgbouncer(url) as pooled:
            assert "through a pooler" in doctor(database_url=pooled)["Database"]
        read_only = f"{url}?options=-cdefault_transaction_read_only%3Don"
        found = doctor(database_url=read_only)["Database"]
    assert found.startswith("failed")
    assert "GOLDLOOP_DATABASE_URL" in found


def test_the_page_has_a_worker_try_the_language_model(app, model, worker, admin):
    model.plays(*TOOL_ROUND)
    beat(app)
    assert "Database OK" in " ".join(admin.get("settings/doctor").texts(".findings li"))
    assert model.requests == []
    polled = admin.post("settings/doctor").attribute(".findings [hx-get]", "hx-get")
    eventually(lambda: "used a tool" in admin.get(polled).response.text)


def test_the_page_names_a_proxy_that_is_not_trusted(admin):
    page = Page(admin.http.get(f"{admin.base}/settings/doctor", headers={"X-Forwarded-For": "::2"}))
    assert "Add 127.0.0.1 to GOLDLOOP_TRUSTED_PROXIES" in page.text_of(".findings")


def test_a_silent_worker_shows_as_a_banner_until_one_reports(app, admin, reviewer, monkeypatch):
    class Later:
        time = staticmethod(lambda: time.time() + 60)
        monotonic = staticmethod(lambda: time.monotonic() + 60)

    beat(app)
    assert not reviewer.get("inbox").has("#worker-banner")
    for module in (heartbeat, worker_banner):
        monkeypatch.setattr(module, "time", Later)
    assert "Tell whoever runs Goldloop" in reviewer.get("inbox").text_of("#worker-banner")
    assert admin.get("stats").attribute("#worker-banner a", "href").endswith("/settings/doctor")
    beat(app)
    assert not reviewer.get("inbox").has("#worker-banner")

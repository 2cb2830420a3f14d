import gc
import os
import sys

import pytest
from argon2 import PasswordHasher

from app import cli
from app.config import Settings
from app.factory import create_app
from app.jobs.worker import Worker
from app.retrieval.encoders import EmbeddingFailed, default
from app.services.staff import accounts
from tests.support import databases
from tests.support.command_line import CommandLine
from tests.support.processes import Installation
from tests.support.scripted_model import ScriptedModel
from tests.support.team import Team

# They drive a browser, start servers or other tools' clients, or try every route or many seeds.
SLOW = (
    *("tests/browser/", "tests/operating/", "tests/recipes/", "tests/security/"),
    *("tests/api/test_generated_requests.py", "tests/ingest/test_real_clients.py"),
    *("tests/services/checks/test_check_command.py", "tests/services/review/test_random_"),
    *("tests/demo/test_demo_command.py", "tests/ingest/test_beside_langfuse.py"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW) or "installation" in item.fixturenames:
            item.add_marker("slow")


def pytest_configure():
    # Tests start many processes, and each would compile every library again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    for name in list(os.environ):
        if name.startswith("GOLDLOOP_") and not name.startswith("GOLDLOOP_TEST_"):
            del os.environ[name]
    # The servers that tests start are reached directly, also on a machine with a proxy.
    os.environ["no_proxy"] = f"{os.environ.get('no_proxy', '')},127.0.0.1,localhost,.test"
    # Only the tests that ask for the fixture `encoder` load the default model.
    os.environ["GOLDLOOP_EMBEDDING_MODEL"] = "builtin"
    # The real algorithm at its lowest cost. Test processes of the command keep the real cost.
    accounts._hasher = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    cli.tune_python()


@pytest.fixture(autouse=True, scope="module")
def _spare_the_collector():
    """Or each full collection walks through litellm and all else that has been loaded."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GOLDLOOP_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"This run allows no skips: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared_app(tmp_path_factory):
    """Built once, by the migrations. Compiling routes and templates for each test is slow."""
    with databases.new_database() as url:
        app = create_app(Settings(data_dir=tmp_path_factory.mktemp("data"), database_url=url))
        yield app
        databases.disconnect(app)


@pytest.fixture
def app(shared_app):
    settings = shared_app.config["GOLDLOOP"]
    yield shared_app
    shared_app.config["GOLDLOOP"] = settings
    databases.empty(shared_app)


@pytest.fixture
def configure(app):
    """Change the operator's settings for one test."""

    def change(**values):
        app.config["GOLDLOOP"] = Settings(**(dict(app.config["GOLDLOOP"]) | values))

    return change


@pytest.fixture
def team(app):
    return Team(app, "acme/support")


@pytest.fixture
def other_team(app):
    return Team(app, "globex/help")


@pytest.fixture
def admin(team):
    return team.login("admin")


@pytest.fixture
def reviewer(team):
    return team.login("reviewer")


@pytest.fixture
def model(configure):
    """A scripted model server on loopback, set up as the model to use."""
    with ScriptedModel() as scripted:
        configure(llm_model="openai/scripted", llm_api_base=scripted.url, llm_api_key=scripted.KEY)
        yield scripted


@pytest.fixture(scope="session")
def default_model(tmp_path_factory):
    """The folder of the real default model, which is downloaded once for the machine."""
    try:
        return default.fetch(tmp_path_factory.mktemp("models"))
    except EmbeddingFailed as failure:
        pytest.skip(f"needs the default model: {failure}")


@pytest.fixture
def encoder(default_model, configure):
    """Use the default model, as a server with no settings does."""
    configure(embedding_model=None)


@pytest.fixture
def worker(app):
    """The real job worker, in this process."""
    running = Worker(app)
    running.start()
    yield running
    running.stop()


@pytest.fixture
def installation(tmp_path):
    """An empty database, for the real command in processes of its own."""
    with databases.new_database() as url, Installation(tmp_path, url) as installed:
        yield installed


@pytest.fixture
def goldloop(app, monkeypatch, capsys):
    return CommandLine(app, monkeypatch, capsys)

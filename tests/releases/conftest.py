import pytest

from app.config import Settings
from app.factory import create_app
from tests.releases.stored import SECRET_KEY, StoredTeam, unpack
from tests.support import databases


@pytest.fixture(params=["in place", "restored"])
def stored(request, backup, tmp_path, goldloop, monkeypatch):
    monkeypatch.setenv("GOLDLOOP_SECRET_KEY", SECRET_KEY)
    file = unpack(backup, tmp_path / "goldloop.db")
    with databases.new_database() as url:
        settings = Settings(data_dir=tmp_path, database_url=None)
        if request.param == "restored":
            monkeypatch.setenv("GOLDLOOP_DATA_DIR", str(tmp_path / "new"))
            monkeypatch.setenv("GOLDLOOP_DATABASE_URL", url or "")
            assert goldloop("restore", file).status == 0
            settings = Settings()
        app = create_app(settings)
        yield StoredTeam(app)
        databases.disconnect(app)

import pytest

from tests.support.checks import ScriptedBot


@pytest.fixture
def bot(configure):
    configure(allow_private_addresses=True)
    with ScriptedBot() as scripted:
        yield scripted

import pytest

from tests.support.web_server import WebServer


@pytest.fixture
def receiver(configure):
    configure(allow_private_addresses=True)
    with WebServer() as server:
        yield server

import pytest

from tests.support.sending import Sender


@pytest.fixture
def sender(team):
    return Sender(team)

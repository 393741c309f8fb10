import pytest

from tests.service.feed import LEAP_SECONDS
from tracker.store.database import open_for_writing
from tracker.store.writer import Store


@pytest.fixture
def connection(tmp_path):
    connection = open_for_writing(tmp_path)
    yield connection
    connection.close()


@pytest.fixture
def store(connection):
    return Store(connection, LEAP_SECONDS)

import pytest

from tests.support.statements import Station


@pytest.fixture
def station(tmp_path):
    return Station(tmp_path)

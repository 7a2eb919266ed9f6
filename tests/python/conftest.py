import pytest

import dvlpy


@pytest.fixture
def dvl():
    return dvlpy.Interpreter()

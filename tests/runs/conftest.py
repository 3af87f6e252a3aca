import pytest

from tests.runs.editing import grid_run


@pytest.fixture(scope="session")
def run():
    return grid_run()

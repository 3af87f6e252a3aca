import pytest

from tests.cli.harness import write_grid


@pytest.fixture
def grid(tmp_path):
    """The 4×4 grid, which has 117 plans for k = 4, with its rows as a plan."""
    return write_grid(tmp_path / "grid.json", 4, row=[f"r{unit // 4}" for unit in range(16)])

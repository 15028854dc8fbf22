from pathlib import Path

import pytest

from tests.integration.files.reader import Reader


@pytest.fixture
def read(tmp_path: Path) -> Reader:
    return Reader(tmp_path)

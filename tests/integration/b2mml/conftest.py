import os
from pathlib import Path

import pytest

from tests.integration.files.reader import Reader
from tests.support.needs import need


@pytest.fixture
def reader(tmp_path):
    return Reader(tmp_path)


@pytest.fixture(scope="session")
def outside():
    """The folder that a variable names, relative to the checkout."""

    def folder(variable):
        path = Path(__file__).parents[3] / os.environ.get(variable, "")
        need(os.environ.get(variable) and path.is_dir(), f"The folder in ${variable}")
        return path.resolve()  # libxml2 would include one schema twice, under two paths

    return folder

import os

import pytest


def need(found, what):
    """Skips a test without something that a user's machine may lack. In CI it fails instead."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found

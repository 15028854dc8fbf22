"""How a child process tells its supervisor that it is at work."""

import os
from contextlib import suppress

VARIABLE = "READY_DESCRIPTOR"


def say_ready() -> None:
    if descriptor := os.environ.pop(VARIABLE, None):
        with suppress(OSError):
            os.write(int(descriptor), b"!")

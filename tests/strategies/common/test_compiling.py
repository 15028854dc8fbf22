import importlib
import math
import os
import tempfile

import numpy as np

from strategies.common.compiling import Compiler
from worker.runtime.settings import Settings


def test_a_user_who_can_write_nowhere_gets_what_the_installer_compiled(tmp_path, monkeypatch):
    (tmp_path / "small_kernel.py").write_text("def double(values):\n    values[0] *= 2\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    double, values = importlib.import_module("small_kernel").double, np.ones(1)
    assert not Compiler(double, ()).best(math.inf, values).stats.cache_hits

    def denied(**_):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", denied)  # how numba tries a folder
    assert Compiler(double, ()).best(math.inf, values).stats.cache_hits
    assert values[0] == 4


def test_without_another_folder_the_workers_compile_into_their_data(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    given = Settings(data_dir=tmp_path)
    assert "NUMBA_CACHE_DIR" not in given.environment()
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    assert given.environment()["NUMBA_CACHE_DIR"] == str(tmp_path / "compiled")

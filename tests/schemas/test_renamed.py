"""Programs that were written against a released layout keep working, and are told what changed."""

import subprocess
import sys
import warnings
from importlib import import_module

import pytest

from schemas.deprecation import new_place
from schemas.renamed import RENAMED
from tests.strategies.filling.books import book, lot


@pytest.mark.parametrize("module", RENAMED)
def test_each_old_name_is_the_new_one(module):
    home, *changes = RENAMED[module].split()
    names = [change.partition("=")[0] for change in changes]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        old = import_module(module)
    if home != ".":
        names += [name for name in vars(import_module(home)) if name[0].isupper()][:3]
    for name in names:
        place, new = new_place(module, name)
        with pytest.warns(DeprecationWarning, match=f"{module}.{name} .* now {place}.{new}"):
            assert getattr(old, name) is getattr(import_module(place), new)
    assert not hasattr(old, "never_there")


@pytest.mark.parametrize(
    ("code", "now"),
    [
        ("from worker.settings import Settings", "worker.runtime.settings.Settings"),
        ("from worker import settings; settings.load", "worker.runtime.settings.load"),
        ("from worker.orderbook import steps; steps.hold", "order_book.holds.hold"),
        ("from worker.intake import Intake", "worker.intake.consumer.Intake"),
        ("from strategies.filling.greedy import *; in_order", "single_line.greedy.in_order"),
        ("from schemas.base import Shape", "schemas.base.StrictModel"),
    ],
)
def test_a_program_is_warned_at_its_own_line(code, now):
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert "<string>:1: DeprecationWarning" in ran.stderr
    assert now in ran.stderr


def test_renamed_attributes_of_a_job_and_its_plans():
    from strategies.filling.job import Job

    job = Job(book(lot("A1", 5)))
    plan = job.plan([[], [0]])
    with pytest.warns(DeprecationWarning):
        assert (job.floor(plan), plan.rank.makespan, plan.rank[:2]) == (29, 29, (0, 0))

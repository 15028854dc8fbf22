import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from strategies import registry
from tests.support.lines import lot, plant
from tests.support.site import at
from tests.support.stack import command

EXAMPLE = Path(__file__).parents[2] / "examples" / "lots.csv"


@pytest.fixture
def stack(make_stack):
    return make_stack()


def problem(stack, *lots, **fields):
    file = stack.folder / "problem.json"
    file.write_text(json.dumps({"plant": plant(**fields), "start": at(0), "lots": lots}))
    return file


def test_solve_proves_and_check_agrees(stack):
    solved = stack.run("solve", EXAMPLE, "--json", "--out", "plan.json")
    schedule = json.loads(solved.stdout)
    assert (solved.returncode, schedule["status"]) == (0, "optimal")
    assert stack.run("check", EXAMPLE, "plan.json").returncode == 0

    del schedule["activities"][0]
    (stack.folder / "plan.json").write_text(json.dumps(schedule))
    checked = stack.run("check", EXAMPLE, "plan.json")
    assert (checked.returncode, "[clean]" in checked.stdout) == (1, True)
    assert not (stack.folder / "data").exists()


def test_a_lot_that_is_left_out_gives_status_3(stack):
    solved = stack.run("solve", problem(stack, lot("A", deadline=at(30))), "--strategy", "fcfs")
    assert (solved.returncode, "a clean of 24 h" in solved.stdout) == (3, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--strategy", "smartpack"], "'smart-pack'?"),
        (["--time-limit", "-1"], "out of range"),
        (["--strategy", "cfs-pack", "--option", "within=ABC"], "options.within"),
        (["--out", "problem.json"], "is an input"),
        (["--out", "plan.doc"], "names no format"),
        (["--start", "soon"], "ISO 8601"),
    ],
)
def test_bad_input_gives_status_2(stack, flags, cause):
    refused = stack.run("solve", problem(stack, lot("A")), *flags)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert cause in refused.stderr


def test_an_invalid_schedule_is_withheld(faulty_strategies, make_stack):
    stack = make_stack()
    solved = stack.run("solve", problem(stack, lot("A")), "--strategy", "no-cleans", "--json")
    assert (solved.returncode, solved.stdout) == (1, "")


def test_a_solver_that_dies_leaves_a_heuristics_schedule(faulty_strategies, make_stack):
    stack = make_stack()
    solved = stack.run("solve", problem(stack, lot("A")), "--strategy", "slow-dies", "--json")
    schedule = json.loads(solved.stdout)
    assert (schedule["strategy"], "SIGKILL" in schedule["notes"][-1]) == ("quick-plan", True)


def test_compare_runs_every_strategy(stack):
    printed = stack.run("compare", EXAMPLE, "--time-limit", 20).stdout
    assert [line.split()[0] for line in printed.splitlines()[2:-2]] == registry.names("filling")


def test_a_long_solve_shows_progress_on_a_terminal(stack):
    screen, terminal = pty.openpty()
    env = stack.env | {"TERM": "xterm", "COLUMNS": "150"}
    solve = command("solve", EXAMPLE, "--json")
    done = subprocess.run(solve, env=env, stdout=subprocess.PIPE, stderr=terminal, check=True)
    assert b"auto, up to 60 s" in os.read(screen, 65536)
    assert json.loads(done.stdout)["activities"]


def test_a_reader_makes_no_database(stack):
    verified = stack.run("audit", "verify")
    assert (verified.returncode, "no Lotline database" in verified.stderr) == (1, True)


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("worker.cli.main", {"celery", "sqlalchemy", "pydantic", "numpy"}),
        ("worker.service.intake_loop", {"pulp", "highspy", "numba", "ortools"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(module, absent):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not absent & set(loaded.stdout.split())

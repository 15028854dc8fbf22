import os
from pathlib import Path

import pytest

from integration.processes import collect_garbage_seldom
from integration.store.database import Database
from strategies import registry
from tests.support.needs import need
from tests.support.scratch import scratch_database
from tests.support.servers import PostgresServer, RedisServer, postgres_folder, redis_program
from tests.support.site import Site
from tests.support.stack import Stack

PLUGINS = Path(__file__).parent / "support" / "plugins"
LONGEST = ("test_simulated_plant", "test_desk", "test_restore", "test_faults")
# These mostly wait on other processes.
WAITING = ("end_to_end", "service", "planning", "stored")


def pytest_configure():
    # A background search lowers its own priority, and would starve beside the other tests.
    os.nice(19)
    collect_garbage_seldom()


def pytest_collection_modifyitems(items):
    """Long files begin first, or one core would end them alone."""
    items.sort(key=lambda i: (i.path.stem not in LONGEST, i.path.parent.name not in WAITING))


def pytest_collection_finish():
    collect_garbage_seldom()


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    """A test must never reach the servers that its user's shell is set up for."""
    for name in list(os.environ):
        if name.startswith("LOTLINE_"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def postgres():
    need(postgres_folder(), "PostgreSQL")
    server = PostgresServer()
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/lotline.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(database_url):
    opened = Database(database_url, create=True)
    yield opened
    opened.close()


@pytest.fixture
def site(tmp_path):
    opened = scratch_database(tmp_path)
    yield Site(opened)
    opened.close()


@pytest.fixture
def start_redis():
    started = []

    def start(kind="valkey", *options):
        need(redis_program(kind), "redis-server")
        started.append(RedisServer(kind, *options))
        return started[-1]

    yield start
    for server in started:
        server.close()


@pytest.fixture(params=["valkey", "redis"])
def server(request, start_redis):
    return start_redis(request.param)


@pytest.fixture
def make_stack(tmp_path):
    made = []

    def make(**settings):
        folder = tmp_path / f"stack{len(made)}"
        folder.mkdir()
        made.append(Stack(folder, **settings))
        return made[-1]

    yield make
    for stack in made:
        stack.close()


@pytest.fixture
def faulty_strategies(monkeypatch):
    """Installs the strategies of tests/support/plugins, here and in child processes."""
    monkeypatch.syspath_prepend(PLUGINS)
    monkeypatch.setenv("PYTHONPATH", str(PLUGINS), prepend=os.pathsep)
    registry._locations.cache_clear()
    yield
    registry._locations.cache_clear()

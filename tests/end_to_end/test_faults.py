"""The short form of `python -m benchmarks.faults`. Between them the two runs meet every fault."""

import pytest

from tests.support.fault_run import FaultRun
from tests.support.needs import need
from tests.support.servers import PostgresServer, postgres_folder

ON_POSTGRESQL = ["restart the database", "stall a worker", "restart Redis", "kill a whole worker"]
ON_BOTH = ["kill before-intake-commit", "kill after-publish-commit", "delete the group"]


@pytest.fixture
def own_postgres():
    need(postgres_folder(), "PostgreSQL")
    server = PostgresServer()
    yield server
    server.close()


def test_sqlite_and_valkey(make_stack, start_redis):
    server = start_redis("valkey")
    run = FaultRun(make_stack(redis_url=server.url), server, None, seed=1)
    run.run(300, [name for name in run.faults if name not in ON_POSTGRESQL])
    assert len(run.sent) >= 300


def test_postgresql_and_the_redis_of_docker_with_two_workers(make_stack, start_redis, own_postgres):
    server = start_redis("docker")
    stack = make_stack(redis_url=server.url, database_url=own_postgres.new_database())
    run = FaultRun(stack, server, own_postgres, seed=2)
    run.run(300, ON_POSTGRESQL + ON_BOTH)
    assert len(run.sent) >= 300

"""Times how soon publishing resumes after each fault: python -m benchmarks.faults"""

import argparse
import tempfile
from pathlib import Path

from tests.support.fault_run import FaultRun
from tests.support.servers import PostgresServer, RedisServer
from tests.support.stack import Stack


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--server",
        choices=("valkey", "redis", "docker"),
        default="valkey",
        help="docker: Redis as docker/ starts it",
    )
    parser.add_argument("--postgresql", action="store_true", help="with two workers")
    given = parser.parse_args()
    server, postgres = RedisServer(given.server), PostgresServer() if given.postgresql else None
    with tempfile.TemporaryDirectory() as folder:
        database_url = postgres.new_database() if postgres else None
        stack = Stack(Path(folder), redis_url=server.url, database_url=database_url)
        run = FaultRun(stack, server, postgres, given.seed)
        try:
            run.run(given.events, list(run.faults))
        except (AssertionError, TimeoutError):
            print(*(line for line in stack.log.splitlines() if '"info"' not in line), sep="\n")
            raise
        finally:
            for name, seconds in run.resumed_in.items():
                print(f"{name:32} publishing again after {seconds:4.1f} s")
            for resource in filter(None, (stack, server, postgres)):
                resource.close()
    print(f"{len(run.sent):,} events: none lost or doubled, no process left, trail verified.")


if __name__ == "__main__":
    main()

"""Commands that run the service: demo, up, worker."""

import signal
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from worker.cli import options as o

if TYPE_CHECKING:
    from worker.settings import Settings

app = typer.Typer()


@app.command()
def demo(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="Your own lots.")] = None,
    plant: o.PlantFile = None,
    start: o.Start = None,
    strategy: o.StrategyName = None,
    time_limit: o.TimeLimit = None,
    column: o.Columns = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Run the whole stack in a temporary folder, and show what the MES receives."""
    from worker.cli import demo as show
    from worker.cli.inputs import Source, overridden

    flags = (plant, start, column, date_order, decimal, encoding, sheet)
    problem = Source(file or show.EXAMPLE, *flags).book().problem
    if time_limit is None and "time_limit_seconds" not in problem.plant.model_fields_set:
        time_limit = show.TIME_LIMIT_SECONDS
    problem = overridden(problem, strategy, time_limit)
    raise typer.Exit(show.run(problem, with_second_act=file is None, stop=stop_on_signals()))


@app.command()
def up(
    data_dir: o.DataDir = None, redis_url: o.RedisUrl = None, database_url: o.DatabaseUrl = None
) -> None:
    """Run everything until stopped: on the embedded server, or on LOTLINE_REDIS_URL."""
    given = o.settings(data_dir=data_dir, redis_url=redis_url, database_url=database_url)
    _serve(given, ("fast", "milp"), embed=not given.redis_url)


@app.command()
def worker(
    queues: Annotated[str, typer.Option(help="Those it serves.")] = "fast,milp",
    data_dir: o.DataDir = None,
    redis_url: o.RedisUrl = None,
    database_url: o.DatabaseUrl = None,
) -> None:
    """Run a Celery worker. One that serves `fast` also does intake, relay and sweeping."""
    from integration.store.work import QUEUES
    from schemas.errors import quote, refuse, suggest

    names = list(dict.fromkeys(name.strip() for name in queues.split(",")))
    for name in names:
        if name not in QUEUES:
            raise refuse("--queues", name, f"Unknown queue {quote(name)}.", suggest(name, QUEUES))
    given = o.settings(data_dir=data_dir, redis_url=redis_url, database_url=database_url)
    _serve(given, names, embed=False)


@app.command("warm-up")
def warm_up() -> None:
    """Compile now what a first long search would otherwise spend its time on."""
    from strategies import registry

    for model, names in registry.BUILT_IN.items():
        for prepare in {registry.find(model, name).warm_up for name in names}:
            if prepare:
                prepare()


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # under nohup
            signal.signal(number, lambda *_: stop.set())
    return stop


def _serve(given: "Settings", queues: Sequence[str], *, embed: bool) -> None:
    stop = stop_on_signals()

    import time

    import structlog

    from integration.streams.connection import shown_url
    from worker.cli.terminal import say
    from worker.service.supervisor import Supervisor
    from worker.services import Services

    services = Services(given, create=True)
    with Supervisor(services, queues, embed=embed) as supervisor:
        supervisor.start(stop.is_set)
        if not stop.is_set():
            places = f"Redis {shown_url(services.redis_url)}, database {services.database.name}"
            structlog.get_logger().info("service.ready", queues=",".join(queues))
            say(f"Lotline is ready: queues {','.join(queues)}; {places}")
        while not stop.is_set():
            supervisor.watch()
            time.sleep(0.2)
    structlog.get_logger().info("service.stopped")

"""The review site's process. It serves a socket that its supervisor has opened."""

import gc
import socket
import sys
import threading

import uvicorn

from integration.audit.verify import Report
from integration.review.app import make_app
from integration.review.visit import Backend
from worker.admin.verification import examined
from worker.rules.registry import gate_titles
from worker.runtime import logs, settings
from worker.runtime.services import Services


def backend_of(services: Services) -> Backend:
    one_at_a_time = threading.Lock()

    def verify() -> Report:
        with one_at_a_time:
            return examined(services)

    return Backend(services.database, gate_titles, verify, services.settings.review_behind_https)


def serve(services: Services, listener: socket.socket) -> None:
    config = uvicorn.Config(
        make_app(backend_of(services)),
        log_config=None,
        access_log=False,
        server_header=False,
        # A client could otherwise name any address, and so dodge the throttle.
        proxy_headers=services.settings.review_behind_https,
        limit_concurrency=200,
        timeout_graceful_shutdown=3,
    )
    gc.freeze()  # a large page would otherwise have every imported object searched for cycles
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    given = settings.load()
    logs.configure(given)
    serve(Services(given), socket.socket(fileno=int(sys.argv[1])))

"""Where the review site listens: on loopback, unless the settings say otherwise."""

import socket

from schemas.errors import ServiceError
from worker.runtime.settings import Settings

USUAL_PORT = 8421


def listen(settings: Settings) -> tuple[socket.socket, str]:
    """The socket and its URL. With no port set, a taken one never keeps Lotline from starting."""
    host, port = settings.review_host, settings.review_port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    cause = None
    for candidate in (USUAL_PORT, 0) if port is None else (port,):
        try:
            listener = socket.create_server((host, candidate), family=family)
        except OSError as error:
            cause = error.strerror
            continue
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        shown = f"[{host}]" if ":" in host else host
        return listener, f"http://{shown}:{listener.getsockname()[1]}/"
    remedy = "Set LOTLINE_REVIEW_HOST or LOTLINE_REVIEW_PORT."
    raise ServiceError(f"The review site cannot listen on {host}: {cause}. {remedy}")

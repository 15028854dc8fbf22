"""The web application: its pages, its protective headers, and its error pages."""

from collections.abc import Awaitable, Callable

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from integration.review import schedule_pages, signing_pages, trail_pages
from integration.review.access import DeniedError
from integration.review.rendering import stylesheet
from integration.review.visit import Backend, Visit
from schemas.errors import InputError, LotlineError

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def make_app(backend: Backend) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.state.backend = backend
    for pages in (schedule_pages, trail_pages, signing_pages):
        app.include_router(pages.router)
    for kind in (HTTPException, RequestValidationError, LotlineError, Exception):
        app.add_exception_handler(kind, _error_page)

    @app.get("/style.css")
    def style() -> Response:
        return Response(stylesheet(), media_type="text/css")

    @app.get("/health")
    def health() -> Response:
        with backend.database.read():
            return Response("ok", media_type="text/plain")

    @app.middleware("http")
    async def protect(
        request: Request, go_on: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await go_on(request)
        response.headers.update(HEADERS)
        return response

    return app


def _error_page(request: Request, error: Exception) -> Response:
    status, message = 500, "This page failed. If a record was tampered with, verifying shows it."
    if isinstance(error, HTTPException):
        if error.status_code == 303:
            return Response(status_code=303, headers=error.headers)
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        status = 400
        message = " ".join(f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors())
    elif isinstance(error, DeniedError | InputError):
        status, message = getattr(error, "status", 400), str(error)
    elif isinstance(error, LotlineError):
        status, message = 503, "The database does not answer, or lacks a record. Try again."
    return Visit(request, request.app.state.backend).page("error.html", status, message=message)

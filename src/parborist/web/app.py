"""The routes, put together. `Guard` stands before all of them."""

import asyncio
from importlib.resources import files

from fastapi import FastAPI, Request
from fastapi.responses import Response

from parborist.report.html import stylesheet
from parborist.web.desk import Desk
from parborist.web.forms import Fields
from parborist.web.steps import alike, builder, data, omitted, result, scan, secrets, share, working
from parborist.web.visits import Elsewhere, Visit

STEPS = (data, secrets, builder, alike, omitted, scan, working, result, share)


def make_app(desk: Desk) -> FastAPI:
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        # Settings in the environment could otherwise send addresses, token and all, elsewhere.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.desk, app.state.turn = desk, asyncio.Lock()
    for step in STEPS:
        app.include_router(step.router)

    @app.exception_handler(Elsewhere)
    async def elsewhere(_: Request, error: Elsewhere) -> Response:
        return error.response

    @app.exception_handler(Exception)
    async def fault(request: Request, _: Exception) -> Response:
        # What was entered may be the cause, and would then break its page for good.
        desk.entered.clear()
        desk.conditions, desk.newest = [], None
        return Visit(desk, request, Fields()).page("fault.html", status=500)

    @app.get("/ui.css")
    def style() -> Response:
        return Response(stylesheet() + _static("ui.css"), media_type="text/css")

    @app.get("/ui.js")
    def script() -> Response:
        return Response(_static("ui.js"), media_type="text/javascript")

    @app.get("/icon.svg")
    def icon() -> Response:
        return Response(_static("icon.svg"), media_type="image/svg+xml")

    return app


def _static(name: str) -> str:
    return (files("parborist.web") / "static" / name).read_text(encoding="utf-8")

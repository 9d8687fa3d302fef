"""The server's addresses. It keeps uploads and jobs; all choices are kept by the tab that made them."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from netspot.app.forms import forms
from netspot.app.guard import REPORT_POLICY
from netspot.app.jobs import Jobs
from netspot.app.workspace import Workspace
from netspot.errors import InputError

_OWN = Path(__file__).parent
_PAGES = {path.name: path for folder in ("static", "../report/vendor/leaflet") for path in (_OWN / folder).iterdir()}
# Windows takes these from its registry, where scripts are often marked as plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_SECONDS_WAITED = 0.3
# The tiles could not be loaded here. The report that is downloaded has its switch.
_NO_BASEMAP = b"<style>label:has(.basemap) { display: none; }</style></head>"


def application(workspace: Workspace, jobs: Jobs, stop: Callable[[], None]) -> Starlette:
    """Return the app, which a `Guard` must stand before."""

    def page(request: Request) -> Response:
        path = _PAGES.get(request.path_params.get("name", "index.html"))
        return FileResponse(path, media_type=_TYPES.get(path.suffix)) if path else Response(status_code=404)

    async def receive(request: Request) -> Response:
        size = int(request.headers.get("content-length", 0))
        await workspace.receive(request.path_params["id"], request.query_params.get("name", ""), size, request.stream())
        return _json({})

    async def start(request: Request) -> Response:
        return _json({"id": await run_in_threadpool(jobs.start, request.path_params["task"], await request.json())})

    def follow(request: Request) -> Response:
        if request.method == "DELETE":
            jobs.drop(request.path_params["id"])
            return _json({})
        if (news := jobs.news(request.path_params["id"], _SECONDS_WAITED)) is None:
            raise InputError("This was cancelled.")
        return _json(news)

    def result(request: Request) -> Response:
        out = workspace.folder(request.path_params["id"]) / "out"
        path = next((each for each in out.rglob("*.*") if each == out / request.path_params["path"]), None)
        if path is None:
            return Response(status_code=404)
        if "shown" in request.query_params and path.suffix == ".html":
            content = path.read_bytes().replace(b"</head>", _NO_BASEMAP, 1)
            return Response(content, media_type="text/html", headers={"content-security-policy": REPORT_POLICY})
        return FileResponse(path, filename="-".join(path.relative_to(out).parts))

    def end(_: Request) -> Response:
        stop()
        return _json({})

    def refuse(_: Request, error: Exception) -> Response:
        return _json({"problems": [{"text": str(error), "keys": []}]}, 400)

    routes = [
        Route("/", page),
        Route("/static/{name}", page),
        Route("/forms", lambda _: _json(forms())),
        Route("/uploads", lambda _: _json({"id": workspace.new_folder().name}), methods=["POST"]),
        Route("/uploads/{id}", receive, methods=["PUT"]),
        Route("/tasks/{task}", start, methods=["POST"]),
        Route("/jobs/{id}", follow, methods=["GET", "DELETE"]),
        Route("/results/{id}/{path:path}", result),
        Route("/end", end, methods=["POST"]),
    ]
    return Starlette(routes=routes, exception_handlers=dict.fromkeys([ValueError, ClientDisconnect], refuse))


def _json(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value, separators=(",", ":")), status, media_type="application/json")

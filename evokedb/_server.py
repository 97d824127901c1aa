"""The read-only HTTP API, and the dashboards."""

import base64
import ipaddress
import logging
import re
import secrets
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import FastAPI, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from pydantic import BaseModel

from warehouse.connection import reading
from warehouse.errors import WarehouseError
from warehouse.layout import Layout
from warehouse.querying import export, query
from warehouse.querying.sandbox import Limits, run_untrusted

Format = Annotated[Literal["json", "csv", "parquet", "arrow"], Query(alias="format")]
_MAX_BODY_BYTES = 1_000_000
_PARALLEL_QUERIES = 4
_SITE_PATH = re.compile(
    r"index\.html|(assets|paradigms|people|recordings)/[A-Za-z0-9][\w.+-]{0,200}"
)
_NO_PAGE = "Its address may be mistyped, or what it showed may no longer be in the warehouse."
_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


class Statement(BaseModel):
    sql: str
    parameters: list[Any] | dict[str, Any] | None = None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def create_app(
    layout: Layout, limits: Limits, token: str | None = None, allowed_hosts: tuple[str, ...] = ()
) -> FastAPI:
    # FastAPI's own documentation pages load scripts from a CDN.
    app = FastAPI(
        title="evokedb", summary="Read-only. For research only.", docs_url=None, redoc_url=None
    )
    turns = threading.BoundedSemaphore(_PARALLEL_QUERIES)
    hosts = {name.lower() for name in (*_LOOPBACK_NAMES, *allowed_hosts)}

    @app.middleware("http")
    async def guard(
        request: Request, respond: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = _refusal(request, hosts, token) or await respond(request)
        response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"})
        return response

    @app.exception_handler(WarehouseError)
    def bad_request(request: Request, error: WarehouseError) -> Response:
        text = str(error).replace(str(layout.root), "the warehouse")
        return _fault(request, 400, "This cannot be shown", text)

    def reply(frame: pl.DataFrame, file_format: str, is_truncated: bool = False) -> Response:
        headers = {"X-Truncated": str(is_truncated or len(frame) > limits.rows).lower()}
        frame = frame.head(limits.rows)
        if file_format in ("json", "csv"):
            content = export.encode_rows(frame.columns, query.rows_of(frame), file_format)
        else:
            content = export.encode(frame, file_format)
        # A client that ignores headers still sees that 206 is not 200.
        status = 206 if headers["X-Truncated"] == "true" else 200
        return Response(content, status, headers, export.MEDIA_TYPES[file_format])

    @app.post("/api/sql")
    def post_sql(statement: Statement, file_format: Format = "json") -> Response:
        """Run one SELECT. A result that was cut has status 206 and `X-Truncated: true`."""
        with turns:
            result = run_untrusted(layout, statement.sql, statement.parameters, limits)
        return reply(result.frame, file_format, result.is_truncated)

    @app.get("/api/sql")
    def get_sql(sql: str, file_format: Format = "json") -> Response:
        """Run one SELECT given in the URL."""
        return post_sql(Statement(sql=sql), file_format)

    @app.get("/api/features")
    def get_features(
        name: Annotated[list[str] | None, Query()] = None,
        subject: Annotated[list[str] | None, Query()] = None,
        file_format: Format = "json",
    ) -> Response:
        """One row per subject and session. `name` takes patterns; both may be repeated."""
        with turns, reading(layout) as connection:
            return reply(query.features(connection, name or [], subject), file_format)

    @app.get("/api/catalog")
    def get_catalog(search: str = "", file_format: Format = "json") -> Response:
        """What each feature is."""
        with turns, reading(layout) as connection:
            return reply(query.catalog(connection, search), file_format)

    @app.get("/api/recordings")
    def get_recordings(subject: str | None = None, file_format: Format = "json") -> Response:
        """Each recording, with its QC status."""
        sql = (
            "select recordings.* exclude (paradigm_json), qc_status, reasons from recordings"
            " join recording_qc using (recording_id)"
            " where coalesce(recordings.subject_id = ?, true) order by recording_id"
        )
        return post_sql(Statement(sql=sql, parameters=[subject]), file_format)

    @app.get("/api/health")
    def get_health() -> dict[str, Any]:
        """Whether the database opens, and how fresh it is."""
        with reading(layout) as connection:
            sql = "select count(*) as n_recordings, max(ingested_at) as last_ingested_at"
            return {"status": "ok"} | connection.sql(f"from recordings {sql}").pl().row(
                0, named=True
            )

    @app.api_route("/{path:path}", methods=["GET", "HEAD"], include_in_schema=False)
    def get_page(request: Request, path: str) -> Response:
        """Draw a page when it is asked for."""
        from dashboards.site import build_site

        path = path or "index.html"
        if _SITE_PATH.fullmatch(path):
            # Where the warehouse is read-only, what was last drawn still serves.
            with suppress(OSError):
                if path.endswith(".html") or not (layout.site / path).is_file():
                    for warning in build_site(layout, only=path).warnings:
                        logging.getLogger(__name__).warning(warning)
            if (layout.site / path).is_file():
                return FileResponse(layout.site / path)
        return _fault(request, 404, "No such page", "Not Found")

    return app


def _fault(request: Request, status: int, title: str, detail: str) -> Response:
    """JSON for a program, and for a reader a page with a way back."""
    path = request.url.path
    if path.startswith("/api/"):
        return JSONResponse({"detail": detail}, status)
    from dashboards.pages import message_page

    text = _NO_PAGE if status == 404 else detail
    return HTMLResponse(message_page(title, text, "../" * (path.count("/") - 1)), status)


def _refusal(request: Request, hosts: set[str], token: str | None) -> Response | None:
    # A web page can point its own name at 127.0.0.1; the Host header gives that away.
    host = request.headers.get("host", "").lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if name not in hosts:
        return JSONResponse({"detail": "Unknown Host. Name it with --allow-host."}, 400)
    if token and not secrets.compare_digest(_offered_token(request), token.encode()):
        headers = {"WWW-Authenticate": 'Basic realm="evokedb"'}
        return JSONResponse({"detail": "Send the token as `Authorization: Bearer`."}, 401, headers)
    may_repeat = ("name", "subject") if request.url.path == "/api/features" else ()
    for key in request.query_params:
        if key not in may_repeat and len(set(request.query_params.getlist(key))) > 1:
            return JSONResponse({"detail": f"{key} was given twice, and takes one value."}, 400)
    length = request.headers.get("content-length", "")
    if request.method == "POST" and not (length.isdecimal() and int(length) <= _MAX_BODY_BYTES):
        return JSONResponse({"detail": f"Send a Content-Length of at most {_MAX_BODY_BYTES}."}, 413)
    return None


def _offered_token(request: Request) -> bytes:
    """A browser cannot send a bearer token, so the token also serves as any user's password."""
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return base64.b64decode(value).partition(b":")[2]
    return value.encode()

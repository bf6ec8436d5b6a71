"""Serves the dashboard's files. They hold no data, so they need no key: the sign-in page is among them."""

import asyncio
import base64
import gzip
import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from headframe_sdk.results.page import ASSETS

STATIC = Path(__file__).with_name("static")
PLOTLY = "plotly.js"
_EMPTY = base64.b64encode(hashlib.sha256().digest()).decode()
POLICY = "; ".join(
    [
        "default-src 'none'",
        "script-src 'self'",
        f"style-src 'self' 'sha256-{_EMPTY}'",  # plotly.js adds its rules to an empty style element.
        "img-src 'self' data: blob:",  # It draws heat maps as images.
        "connect-src 'self'",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
    ]
)
_HEADERS = {
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
    "vary": "accept-encoding",
}
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def routes() -> list[Route]:
    return [Route("/", _serve), Route("/assets/{name:path}", _serve)]


async def _serve(request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    if name not in _paths():
        raise HTTPException(404)
    packed = "gzip" in request.headers.get("accept-encoding", "")
    data, tag = await asyncio.to_thread(_content, name, packed)
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=_HEADERS | {"etag": tag})
    headers = _HEADERS | {"etag": tag} | ({"content-encoding": "gzip"} if packed else {})
    return Response(data, headers=headers, media_type=_MEDIA_TYPES[Path(name).suffix])


@cache
def _paths() -> dict[str, Path]:
    """A name in a URL is only ever looked up here."""
    plotly = find_spec("plotly")
    assert plotly is not None and plotly.origin is not None
    own = {path.relative_to(root).as_posix(): path for root in (STATIC, ASSETS) for path in root.rglob("*")}
    own[PLOTLY] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return {name: path for name, path in own.items() if path.suffix in _MEDIA_TYPES}


@cache
def _content(name: str, packed: bool) -> tuple[bytes, str]:
    data = _paths()[name].read_bytes()
    if name == PLOTLY:
        # It writes style sheets for maps, which we never draw and the policy forbids, unless it finds their ids in use.
        for found in set(re.findall(rb'getElementById\("([0-9a-f]{64})"\)', data)):
            data = b'document.head.appendChild(document.createElement("meta")).id="%s";\n' % found + data
    data = gzip.compress(data, 4, mtime=0) if packed else data
    return data, f'"{hashlib.sha256(data).hexdigest()[:16]}"'

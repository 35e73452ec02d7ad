"""Routes of the pages' scripts, and of the library that draws the signal."""

import gzip
import zlib
from functools import cache, partial
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web

from monitor.daemon.access import RequestError
from monitor.daemon.parameters import takes_gzip
from monitor.daemon.readers import READERS

routes = web.RouteTableDef()
_TEMPLATES = files("monitor.views") / "templates"
_KEPT_S = 7 * 86_400


async def script(request: web.Request) -> web.Response:
    text = (_TEMPLATES / request.path.removeprefix("/")).read_text(encoding="utf-8")
    return web.Response(text=text, content_type="text/javascript")


for _file in _TEMPLATES.iterdir():
    if _file.name.endswith(".js"):
        routes.get(f"/{_file.name}")(script)


@routes.get("/plotly.js")
async def library(request: web.Request) -> web.Response:
    off_the_loop = request.app[READERS].off_the_loop
    body, version = await off_the_loop(_packed_library)
    headers = {
        "Cache-Control": f"private, max-age={_KEPT_S}",
        "ETag": f'W/"{version}"',
        "Vary": "Accept-Encoding",
    }
    if any(tag.value == version for tag in request.if_none_match or ()):
        return web.Response(status=304, headers=headers)
    if takes_gzip(request):
        headers["Content-Encoding"] = "gzip"
    else:
        body = await off_the_loop(partial(gzip.decompress, body))
    return web.Response(body=body, headers=headers, content_type="text/javascript", charset="utf-8")


@cache
def _packed_library() -> tuple[bytes, str]:
    """Found without importing the package, of which nothing else is needed."""
    package = find_spec("plotly")
    try:
        if package is None or package.origin is None:
            raise FileNotFoundError("the package is not installed")
        text = Path(package.origin).with_name("package_data").joinpath("plotly.min.js").read_bytes()
    except OSError as error:
        raise RequestError(503, f"cannot read plotly.js: {error}; pip install plotly") from None
    return gzip.compress(text, 6, mtime=0), f"{zlib.crc32(text):08x}"

"""The route of the signal plot's data."""

from functools import partial

from aiohttp import web

from monitor.daemon import signal_question
from monitor.daemon.parameters import only_known, takes_gzip
from monitor.daemon.readers import READERS

routes = web.RouteTableDef()
_PARAMETERS = ("link", "direction", "from", "to", "period", "last", "ticks")


@routes.get("/api/v1/signal")
async def signal(request: web.Request) -> web.Response:
    only_known(request, _PARAMETERS)
    question = partial(signal_question.signal, query=dict(request.query))
    response = web.Response(
        body=await request.app[READERS].page(request, question), content_type="application/json"
    )
    if takes_gzip(request):
        response.enable_compression(web.ContentCoding.gzip)
    return response

"""Every route, each behind the gate except the two probes and the dashboard's files."""

import asyncio
import logging
from collections.abc import Callable, Collection
from typing import Any

from google.rpc import code_pb2
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from headframe import catalog, wire
from headframe.common.v1.annotations_pb2 import ROLE_PLANNER, ROLE_VIEWER, Role
from headframe.errors import HeadframeError
from headframe.text import did_you_mean
from headframe_gateway.access.origins import require_own_page
from headframe_gateway.api import Api
from headframe_gateway.dashboard import routes as dashboard
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.rest import endpoints, openapi
from headframe_gateway.rest.endpoints import Endpoint
from headframe_gateway.rest.exchange import error_response
from headframe_runtime import logs, tracing

CLIENT_GONE = 499


def application(
    api: Api, metrics: GatewayMetrics, allowed_hosts: Collection[str], store_is_up: Callable[[], bool]
) -> Starlette:
    router, methods = api.router, catalog.gateway_methods()
    operations = [operation for service in router.services for operation in service.operations]
    paths, document = [each.rest_path for each in operations], openapi.document(operations, methods)

    async def describe(_: Request) -> Response:
        return JSONResponse(document)

    async def alive(_: Request) -> Response:
        return JSONResponse({"alive": True, "keys_are_on": api.gate.keys_are_on})

    async def ready(_: Request) -> Response:
        services = {each.name: router.is_serving(each) for each in router.services}
        everything = all(services.values())
        return JSONResponse(
            {"ready": everything, "services": services, "store": store_is_up()}, 200 if everything else 503
        )

    async def scrape(_: Request) -> Response:  # In a thread, because it may wait on the services.
        return Response(await asyncio.to_thread(generate_latest, metrics.registry), media_type=CONTENT_TYPE_LATEST)

    async def no_route(request: Request, problem: Any) -> Response:
        hint = (
            did_you_mean(request.url.path, [*paths, *(each.path for each in methods)])
            if problem.status_code == 404
            else ""
        )
        error = HeadframeError(f"There is no route {request.method} {request.url.path}.{hint}", "NO_SUCH_ROUTE")
        error.code = code_pb2.NOT_FOUND if problem.status_code == 404 else code_pb2.UNIMPLEMENTED
        response = error_response(error, problem.status_code)
        response.headers.update(problem.headers or {})
        return response

    def route(verb: str, path: str, role: Role.ValueType, action: str, endpoint: Endpoint) -> Route:
        return Route(path, _guarded(endpoint, api, role, action, allowed_hosts), methods=[verb])

    pages = {"/openapi.json": describe, "/metrics": scrape}
    routes = [
        *dashboard.routes(),
        Route("/healthz", alive),
        Route("/readyz", ready),
        *(route("GET", path, ROLE_VIEWER, path, page) for path, page in pages.items()),
        *(route("POST", each.rest_path, ROLE_PLANNER, each.key, endpoints.solving(each, api)) for each in operations),
        *(route(each.verb, each.path, each.role, each.name, endpoints.calling(each, api)) for each in methods),
    ]
    return Starlette(routes=routes, exception_handlers={HTTPException: no_route})


def _guarded(
    endpoint: Endpoint, api: Api, role: Role.ValueType, action: str, allowed_hosts: Collection[str]
) -> Endpoint:
    async def admit(request: Request) -> None:
        try:
            require_own_page(request.headers, api.gate.keys_are_on, allowed_hosts)
        except HeadframeError as error:
            api.gate.refuse(action, error)
        await api.gate.admit(wire.bearer(request.headers.get(wire.AUTHORIZATION_KEY)), role, action)

    async def answer(request: Request) -> Response:
        logs.request_id.set(call_id := wire.request_id(request.headers.get(wire.REQUEST_ID_KEY)))
        try:
            await admit(request)
            with tracing.span(action, request.headers.get(tracing.HEADER), request_id=call_id):
                response = await endpoint(request)
        except HeadframeError as error:
            logs.log(logging.DEBUG, "REST call failed", action=action, reason=error.reason)
            response = error_response(error)
        except ClientDisconnect:
            response = Response(status_code=CLIENT_GONE)
        response.headers.update({wire.REQUEST_ID_KEY: call_id, "x-content-type-options": "nosniff"})
        return response

    return answer

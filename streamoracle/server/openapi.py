"""The OpenAPI description of the routes, made from their types."""

from __future__ import annotations

from typing import Any

import msgspec

from streamoracle import __version__
from streamoracle.server.messages import MAX_BODY_BYTES, ErrorReply
from streamoracle.server.routes import Endpoint


def describe(endpoints: list[Endpoint], *, needs_token: bool) -> dict[str, Any]:
    types = [ErrorReply, *(kind for each in endpoints for kind in (each.question, each.reply))]
    schemas, components = msgspec.json.schema_components(
        types, ref_template="#/components/schemas/{name}"
    )
    content = {
        kind: {"text/plain" if kind is str else "application/json": {"schema": schema}}
        for kind, schema in zip(types, schemas, strict=True)
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "streamoracle", "version": __version__},
        "paths": {
            each.path: {each.method.lower(): _operation(each, content, needs_token=needs_token)}
            for each in endpoints
        },
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _parameters(query: type) -> list[dict[str, Any]]:
    (schema,) = msgspec.json.schema_components([query])[1].values()
    return [
        {"name": name, "in": "query", "required": name in schema["required"], "schema": each}
        for name, each in schema["properties"].items()
    ]


def _operation(endpoint: Endpoint, content: dict[Any, Any], *, needs_token: bool) -> dict[str, Any]:
    operation: dict[str, Any] = {
        "operationId": endpoint.path[1:] or "routes",
        "summary": endpoint.summary,
    }
    errors = {}
    if endpoint.query:
        operation["parameters"] = _parameters(endpoint.query)
    if endpoint.question:
        operation["requestBody"] = {"required": True, "content": content[endpoint.question]}
        errors["413"] = f"The body is over {MAX_BODY_BYTES:,} bytes, or asks for too much."
    if endpoint.query or endpoint.question:
        errors |= {"400": "The request is malformed.", "404": "A vertex is unknown."}
    if endpoint.path not in ("/metrics", "/"):
        errors["503"] = "There is no oracle yet, or no room for the request now."
    if needs_token and endpoint.path != "/health":
        operation["security"] = [{"token": []}]
        errors["401"] = "The token is missing or wrong."
    operation["responses"] = {
        "200": {"description": endpoint.summary, "content": content[endpoint.reply]},
        **{
            status: {"description": meaning, "content": content[ErrorReply]}
            for status, meaning in sorted(errors.items())
        },
    }
    return operation

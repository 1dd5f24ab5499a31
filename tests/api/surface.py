"""Print the public surface of the installed package, as `released/` keeps it for each release.

python -m tests.api.surface > tests/api/released/COMMIT.json
"""

import inspect
import json

import click

import streamoracle
from streamoracle.cli import cli
from streamoracle.server.openapi import describe
from streamoracle.server.routes import Routes
from streamoracle.server.versions import Watcher

# Requests that a server must refuse: a path, and a body if it is a POST.
WRONG_REQUESTS = [
    ("/distance?source=1", None),
    ("/distance?source=1&target=nowhere", None),
    ("/distances", {"sources": [1], "targets": []}),
    ("/distances", {"sources": [1], "targets": [2], "unheard_of": 1}),
    ("/distances", None),
    ("/matrix", {"sources": [1] * 10_001, "targets": [2]}),
    ("/matrix", {"sources": ["nowhere"], "targets": [2]}),
    ("/nearest", {"among": [1]}),
    ("/nearest", {"source": 1, "among": ["nowhere"]}),
    ("/within", {"source": 1, "limit": -1}),
    ("/within", {"sources": [1] * 1001, "limit": 1}),
    ("/snap", {"points": [[0, 0]]}),
    ("/path?source=1&target=nowhere", None),
    ("/nowhere", None),
]


def python_surface():
    functions, attributes = {}, {}
    for name in streamoracle.__all__:
        owner = getattr(streamoracle, name)
        if not inspect.isclass(owner):
            functions[name] = _parameters(owner)
            continue
        inherited = {*dir(tuple), *dir(Exception)} if issubclass(owner, tuple | Exception) else ()
        members = {each: getattr(owner, each) for each in dir(owner) if each not in inherited}
        public = {each: value for each, value in members.items() if not each.startswith("_")}
        methods = {each for each, value in public.items() if inspect.isfunction(value)}
        functions |= {f"{name}.{each}": _parameters(public[each]) for each in sorted(methods)}
        if others := " ".join(sorted(public.keys() - methods - set(dir(dict)))):
            attributes[name] = others
    functions = {name: each for name, each in functions.items() if "Estimate." not in name}
    return {
        "names": " ".join(streamoracle.__all__),
        "functions": functions,
        "attributes": attributes,
    }


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": " ".join(p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD),
        "keywords": " ".join(sorted(p.name for p in parameters if p.kind == p.KEYWORD_ONLY)),
    }


def command_surface():
    context, commands = click.Context(cli), {}
    for name in cli.list_commands(context):
        parameters = cli.get_command(context, name).params
        options = [each for each in parameters if isinstance(each, click.Option)]
        switches = [each for each in options if each.is_flag]
        commands[name] = {
            "arguments": [each.nargs for each in parameters if each not in options],
            "flags": " ".join(flag for o in switches for flag in o.opts + o.secondary_opts),
            "options": " ".join(flag for o in options if not o.is_flag for flag in o.opts),
            "required": " ".join(each.opts[0] for each in options if each.required),
            "choices": {
                each.opts[0]: " ".join(each.type.choices)
                for each in options
                if isinstance(each.type, click.Choice)
            },
        }
    return commands


def http_surface():
    """For each route: its statuses, and the fields of its request and reply with their types."""
    routes = Routes(Watcher("unused.oracle"))
    document = describe(routes.endpoints(), needs_token=True)
    routes.close()
    schemas, surface = document["components"]["schemas"], {}
    for path, operations in document["paths"].items():
        ((method, operation),) = operations.items()
        parameters = operation.get("parameters", [])
        request = {
            "properties": {each["name"]: each["schema"] for each in parameters},
            "required": [each["name"] for each in parameters if each["required"]],
        }
        if "requestBody" in operation:
            request = _schema_of(operation["requestBody"], schemas)
        reply = _schema_of(operation["responses"]["200"], schemas)
        surface[f"{method.upper()} {path}"] = {
            "statuses": " ".join(operation["responses"]),
            "request": dict(_fields(request, schemas)),
            "required": " ".join(request.get("required", [])),
            "reply": dict(_fields(reply, schemas)),
            "always": " ".join(reply.get("required", [])),
        }
    return surface


def _schema_of(message, schemas):
    (content,) = message["content"].values()
    return _resolved(content["schema"], schemas)


def _resolved(schema, schemas):
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _fields(schema, schemas, prefix=""):
    """Each field's path and its JSON types. `[]` in a path stands for the items of a collection."""
    for name, field in schema.get("properties", {}).items():
        yield from _field(field, schemas, prefix + name)


def _field(field, schemas, path):
    choices = [_resolved(each, schemas) for each in field.get("anyOf", [field])]
    yield path, " ".join(sorted({each.get("type", "string") for each in choices}))
    for each in choices:
        yield from _fields(each, schemas, f"{path}.")
        if isinstance(item := each.get("items") or each.get("additionalProperties"), dict):
            yield from _field(item, schemas, f"{path}[]")


def error_surface(client):
    """The status and the `error` with which a server answers each of `WRONG_REQUESTS`."""
    replies = [client.ask(path, body) for path, body in WRONG_REQUESTS]
    return [f"{reply.status} {reply.json['error']}" for reply in replies]


def main():
    import tempfile
    from pathlib import Path

    from tests.server.helpers import serving

    with tempfile.TemporaryDirectory() as folder:
        streamoracle.build([(1, 2, 3)], path := Path(folder, "small.oracle"), exact=True)
        with serving(path, Path(folder)) as server:
            server.await_health(status="ok")
            errors = error_surface(server)
    surface = {"commands": command_surface(), "routes": http_surface(), "errors": errors}
    print(json.dumps(python_surface() | surface, indent=1))


if __name__ == "__main__":
    main()

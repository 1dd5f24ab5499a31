"""The ACLs in the manual are enough, and one that is missing is named before the work."""

import re
import uuid
from functools import partial

import pytest
from aiokafka.protocol.admin import CreateAclsRequest, DescribeAclsRequest

import streamoracle
from streamoracle.kafka.client import topics
from tests.broker.base import free_port
from tests.engines.kafka.helpers import wait_until
from tests.server.helpers import Server
from tests.support import ROOT, invoke, run_process

pytestmark = pytest.mark.kafka

OPERATIONS = {"Read": 3, "Write": 4, "Create": 5, "Delete": 6, "Describe": 8, "DescribeConfigs": 10}
TOPIC, GROUP = 2, 3
LITERAL, PREFIXED = 3, 4
DENY, ALLOW = 2, 3


def documented(command):
    """The rows of the manual's table for a command: operations, and the resource."""
    manual = (ROOT / "docs" / "kafka-clusters.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (.*?) \| (.*?) \| (topic|group) `(.*?)` \|$", manual, re.MULTILINE)
    found = [row[1:] for row in rows if f"`{command}`" in row[0]]
    assert found
    return found


class User:
    def __init__(self, topic, broker, endpoint, properties):
        self._topic, self._name = topic, uuid.uuid4().hex
        self._url = f"kafka://{broker.secure_address}/{topic.name()}"
        self._config = properties(endpoint.client_properties(self._name), self._name)

    def command(self, name, *arguments):
        files, others = (arguments, ()) if name == "produce" else ((), arguments)
        return name, *files, self._url, *others, "--kafka-config", self._config

    def allow(self, command):
        for operations, kind, pattern in documented(command):
            name = self._topic.name() + pattern.removeprefix("T").removesuffix("*")
            for operation in operations.split(", "):
                self._add(ALLOW, operation, kind, name, PREFIXED if "*" in pattern else LITERAL)
        return self

    def deny(self, operation, name, kind="topic"):
        self._add(DENY, operation, kind, name, PREFIXED if name.endswith(".") else LITERAL)
        return self

    def _add(self, verdict, operation, kind, name, pattern):
        principal, resource = f"User:{self._name}", GROUP if kind == "group" else TOPIC
        acl = resource, name, pattern, principal, "*", OPERATIONS[operation], verdict
        assert self._ask(CreateAclsRequest(*acl)).creation_responses[0][0] == 0
        wait_until(lambda: self._ask(DescribeAclsRequest(*acl)).resources)

    def _ask(self, request):
        connection = self._topic.connection
        return connection.request(partial(connection.cluster.to_controller, request), "testing")


@pytest.fixture
def user(topic, secure_broker, token_endpoint, properties):
    return partial(User, topic, secure_broker, token_endpoint, properties)


@pytest.fixture
def edges(tmp_path):
    (path := tmp_path / "edges.csv").write_text("a,b,1\nb,c,2\n")
    return path


@pytest.mark.slow
def test_each_command_works_with_the_documented_acls_alone(user, edges, spawn, topic):
    def succeed(command, *arguments):
        result = invoke(*user().allow(command).command(command, *arguments))
        assert "note:" not in result.stderr
        return result.stdout

    succeed("produce", edges)
    succeed("run", "-k", 1)
    worker = spawn(*user().allow("worker").command("worker"))
    succeed("run", "--external-workers", "--shards", 1, "--worker-wait", 200, "-k", 1)
    worker.terminate()
    assert worker.wait() == 0
    assert succeed("query", "a", "c") == "3\n"
    assert "up to date" in succeed("info")
    succeed("clean")
    assert topic.family() == [topic.name()]


@pytest.mark.parametrize(
    ("command", "operation", "role"),
    [
        ("produce", "Write", "edges"),
        ("produce", "Create", "edges"),
        ("run", "Read", "edges"),
        ("run", "Create", "controller"),
        ("run", "Write", "oracle"),
        ("run", "Write", "reports"),
        ("run", "Read", "commands"),
        ("run", "Read", "group"),
        ("query", "Read", "oracle"),
        ("info", "Describe", "edges"),
        ("info", "Read", "controller"),
        ("clean", "Delete", "controller"),
    ],
)
def test_a_missing_acl_is_named_before_the_work(user, topic, edges, command, operation, role):
    if command != "produce":
        topic.append(b"a,b,1")
    kind = "group" if role == "group" else "topic"
    name = topics.worker_group(topic.name(), 1) if kind == "group" else topic.name(role)
    arguments = {"produce": [edges], "query": ["a", "b"]}.get(command, [])
    denied = user().allow(command).deny(operation, name, kind)
    message = invoke(*denied.command(command, *arguments), status=1).stderr
    assert message.endswith(f"needs {operation} on the {kind} {name}\n")
    assert set(topic.family()) <= {topic.name()}


@pytest.mark.slow
@pytest.mark.parametrize(("acls_of", "lag"), [("serve", 1), ("query", None)])
def test_a_server_that_may_only_read_the_oracle_does_not_know_its_lag(
    user, topic, worker, spawn, acls_of, lag
):
    topic.append(b"a,b,1")
    topic.run()
    server = Server(spawn(*user().allow(acls_of).command("serve", "--port", free_port())))
    server.await_health(status="ok")
    topic.append(b"b,c,1")
    if lag is None:
        server.process.await_output("cannot watch the follower")
    server.await_health(lag=lag, follower_alive=False if lag else None)
    server.await_version(topic.run())
    assert "Traceback" not in server.process.output


@pytest.mark.slow
def test_an_external_worker_names_what_it_lacks(user, topic, worker):
    topic.append(b"a,b,1")
    topic.run()
    denied = user().allow("worker").deny("Write", topic.name("outputs"))
    ended = run_process(*denied.command("worker"), timeout=120)
    assert ended.returncode == 1
    assert f"needs Write on the topic {topic.name('outputs')}" in ended.stderr


@pytest.mark.slow
def test_a_run_that_may_not_tidy_up_or_see_limits_only_says_so(user, topic, worker, tmp_path):
    limited, prefix = user().allow("run"), f"{topic.name()}.streamoracle."
    limited.deny("Delete", prefix).deny("DescribeConfigs", prefix)
    run = "run", "--external-workers", "--shards", 1, "--worker-wait", 200, "-o", tmp_path / "out"
    for weight in (5, 3):
        topic.append(b"a,b,%d" % weight)
        said = invoke(*limited.command(*run, "--resume")).stderr
        assert said.count("needs Delete on the topic") == 1
        assert said.count("without DescribeConfigs") == 1
        assert streamoracle.load(tmp_path / "out").distance("a", "b") == weight
        assert streamoracle.load(topic.url).distance("a", "b") == weight

"""A growing topic with a reader attached, kept current by a follower or by repeated runs."""

import time
from contextlib import nullcontext, suppress

import psutil

from streamoracle.kafka.client.reading import latest
from streamoracle.kafka.wire.messages import SURVEY, Command
from streamoracle.live.publication import NotPublishedError
from streamoracle.live.subscription import published_info
from tests.engines.kafka.helpers import PATIENCE, Process, Topic, wait_until
from tests.soak.faults import frozen
from tests.soak.feeds import ChangingFollows, ChangingRoads, Flood, GrowingGraph
from tests.soak.reader import Reader

# Without an edge cache, a version takes enough passes for a fault to land among them. With one, a
# follower publishes patches.
KINDS = [
    {"following": False, "external": False, "cached": False},
    {"following": True, "external": True, "cached": False},
    {"following": False, "external": True, "cached": False},
    {"following": True, "external": False, "cached": False},
    {"following": True, "external": False, "cached": True},
    {"following": True, "external": False, "cached": True, "exact": True},
    {"following": True, "external": False, "cached": True, "exact": True, "feed": ChangingFollows},
]
SURVEY_KINDS = [kind | {"cached": True} for kind in KINDS[:4]]


class Job:
    def __init__(
        self,
        cluster,
        chance,
        folder,
        following,
        external,
        cached,
        exact=False,
        standby=False,
        feed=None,
    ):
        self.cluster, self.chance = cluster, chance
        self.following, self.external, self._cached = following, external, cached
        self.controller, self._is_exact, self._stands_by = None, exact, standby
        self._folder, self._topic = folder, Topic(cluster.url())
        self._processes, self._workers = [], []
        self.feed = (feed or (ChangingRoads if exact else GrowingGraph))(self._topic, chance)
        self.reader = Reader(self._topic.url, self.feed.check)

    def __str__(self):
        kind = "follower" if self.following else "run"
        kind = f"{'exact' if self._is_exact else 'patching'} {kind}" if self._cached else kind
        kind += " of follows" * isinstance(self.feed, ChangingFollows)
        return f"{kind} with {'external workers' if self.external else 'its own worker'}"

    def __enter__(self):
        self.reader.start()
        return self

    def __exit__(self, kind, *_):
        for process in (each for each in self._processes if each.poll() is None):
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children():
                    child.kill()
            process.kill()
            process.wait()
        with self._topic.connection as connection:
            if kind is None:
                self.reader.stop()
                self._check_reader()
                connection.delete(self._topic.family())

    def begin_version(self):
        """Add edges, and return at a random moment of their build."""
        is_first = not self.feed.sent
        builds = self._builds_begun() if self.following and self.controller else 0
        self.feed.send()
        self.replace_workers()
        if self.controller is None or not self.following:
            self.start_controller()
        self.await_takeover()
        if is_first or not self._cached:
            self._await(lambda: self._builds_begun() > builds)
        time.sleep(self.chance.uniform(0, 0.2 if self._cached else 0.5))

    def is_surveying(self):
        """Whether the workers' last command was to read a piece of the survey."""
        last = latest(self._topic.connection, self._topic.name("commands", 2))
        return any(Command.decode(record.value).verb == SURVEY for record in last)

    def is_published(self):
        with suppress(NotPublishedError):
            return published_info(self._topic.url, None).get("lag") == 0
        return False

    def await_version(self):
        """Until the reader has checked it, and a run has ended well."""
        self._await(lambda: self.reader.covered == self.feed.sent)
        if not self.following:
            assert self.controller.wait(PATIENCE) == 0, self.controller.output

    def start_controller(self, resume=False):
        flags = ["--external-workers"] if self.external else ["--workers", 1]
        flags += [] if self._cached else ["--edge-cache", 0]
        flags += ["--follow"] if self.following else []
        flags += ["--resume"] if resume else []
        flags += ["--standby"] if self._stands_by else []
        self.controller = self._spawn("run", *flags, *self.feed.flags)

    def await_takeover(self):
        """Until the controller is at work, and so holds the lease. A patch makes no pass."""
        signs = "pass 1 ", "carrying on"
        self._await(lambda: any(sign in self.controller.output for sign in signs))

    def leads(self, process):
        run = published_info(self._topic.url, None)["run"]
        return run is not None and run["process"] == process.pid

    def some_worker(self):
        """None if the run has just ended, and taken its own with it."""
        if self.external:
            return psutil.Process(self.chance.choice(self._workers).pid)
        with suppress(psutil.NoSuchProcess, IndexError):
            return psutil.Process(self.controller.pid).children()[0]
        return None

    def replace_workers(self, dead=None):
        """Keep two external workers, as a service manager would. Only `dead` may have ended."""
        for worker in self._workers:
            if dead is not None and worker.pid == dead.pid:
                worker.wait(PATIENCE)
                self._workers.remove(worker)
        while self.external and len(self._workers) < 2:
            self._workers.append(worker := self._spawn("worker"))
            worker.await_output("waiting for work")

    def _spawn(self, command, *flags):
        log = self._folder / f"{self._topic.name()}-{len(self._processes)}-{command}.log"
        self._processes.append(Process(log, command, self._topic.url, "--threads", 1, *flags))
        return self._processes[-1]

    def _builds_begun(self):
        return self.controller.output.count("pass 2 ")

    def _await(self, condition):
        wait_until(lambda: self._check_reader() or self._check_processes() or condition())

    def _check_reader(self):
        if self.reader.failure is not None:
            raise self.reader.failure

    def _check_processes(self):
        allowed = (None,) if self.following else (None, 0)
        assert self.controller.poll() in allowed, self.controller.output
        for worker in self._workers:
            assert worker.poll() is None, worker.output


class SurveyJob(Job):
    """Its faults strike while the workers survey."""

    def __init__(self, *arguments, **kind):
        super().__init__(*arguments, **kind, feed=Flood)

    def __str__(self):
        return (
            f"surveying {'follower' if self.following else 'run'}" + " (external)" * self.external
        )

    def begin_version(self):
        is_waiting = self.following and self.controller is not None
        # A follower that watched the edges arrive would read them itself, a few at a time.
        with frozen(self.controller.send_signal) if is_waiting else nullcontext():
            self.feed.send()
        self.replace_workers()
        if not is_waiting:
            self.start_controller()
        self._await(self.is_surveying)
        time.sleep(self.chance.uniform(0, 0.3))

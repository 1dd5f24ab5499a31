"""Many versions in a row, over which a follower, a server and their topics must not grow."""

import os
import random
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

import streamoracle
from tests.engines.kafka.helpers import PATIENCE, Process, Topic, wait_until
from tests.engines.kafka.roads import Roads, grid, offsets_of
from tests.server.helpers import serving

SAMPLES = 20
MOST_GROWTH = 1.2  # of the second half's peak over the first's
_WORK = ("oracle", "progress", "packed", "inputs", "outputs", "checkpoints", "commands", "reports")


def steady_versions(broker, seed, count, folder):
    topic, chance, samples = Topic(broker.url()), random.Random(seed), []
    (roads := Roads(topic, directed=True)).send(town := grid(15))
    (temporary := folder / "temporary").mkdir()
    flags, place = ("--follow", "--directed", "--changelog"), {"TMPDIR": str(temporary)}
    with topic.connection, ExitStack() as stack:
        follower = Process(folder / "steady.log", "run", topic.url, *flags, env=os.environ | place)
        stack.callback(follower.wait, PATIENCE)
        stack.callback(follower.terminate)
        server = stack.enter_context(serving(topic.url, folder, **place))
        server.await_health(status="ok")
        for stop in range(count // SAMPLES, count + 1, count // SAMPLES):
            while follower.output.count("edges, built") < stop:
                assert follower.poll() is None, follower.output
                jams = [
                    (key, (u, v, chance.randrange(30))) for key, (u, v, _) in chance.sample(town, 3)
                ]
                roads.send([*jams, *roads.random_changes(chance, chance.random() < 0.03)])
                time.sleep(0.05)
            wait_until(lambda: offsets_of(server.answer("/info")) == roads.offsets)
            roads.check(streamoracle.load(topic.url))
            records = sum(len(topic.records(topic.name(role))) for role in _WORK)
            samples.append(
                _use_of("follower", follower, temporary)
                | _use_of("server", server.process, temporary)
                | {"records in the work topics": records}
            )
            print(f"{stop:,} versions:", *samples[-1].values(), flush=True)
    for name in samples[0]:
        halves = samples[: SAMPLES // 2], samples[SAMPLES // 2 :]
        first, second = (max(sample[name] for sample in half) for half in halves)
        print(
            f"{name}, at most: {first:,} in the first half of {count:,} versions, then {second:,}"
        )
        assert second <= MOST_GROWTH * first + 4


def _use_of(name, process, temporary):
    """Temporary files have no names, so they are found among the open ones, on Linux."""
    sizes = []
    for link in Path(f"/proc/{process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            sizes.append(link.stat().st_size if link.readlink().parent == temporary else 0)
    return {
        f"the {name}'s memory in MB": psutil.Process(process.pid).memory_info().rss >> 20,
        f"the {name}'s open files": len(sizes),
        f"the {name}'s bytes in TMPDIR": sum(sizes),
    }

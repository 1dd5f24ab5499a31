"""`python -m tests.soak`: first runs, faults, takeovers and many versions, on three Kafka nodes.

The seed fixes the graphs, the faults and their delays, though not how processes interleave. The
first broken promise ends the soak, and the logs are then kept.
"""

import argparse
import random
import shutil
import signal
import tempfile
import time
from collections import Counter
from pathlib import Path

import streamoracle
from tests.broker.choice import running_cluster
from tests.engines.kafka.helpers import assert_same_oracle
from tests.soak.faults import FAULTS, replace_leader
from tests.soak.job import KINDS, SURVEY_KINDS, Job, SurveyJob
from tests.soak.steady import steady_versions
from tests.support import invoke, random_graph

FAULTS_PER_JOB = 5
TAKEOVER_SECONDS = 30


def first_runs(cluster, count, folder):
    """`produce` to a topic that does not exist, and `run` at once."""
    graph = random_graph(0, 100, 300)
    edges, expected = graph.write(folder / "edges.csv"), graph.build()
    for number in range(count):
        url = cluster.url()
        invoke("produce", edges, url, "--partitions", 1 + number % 3)
        invoke("run", url)
        assert_same_oracle(streamoracle.load(url), expected)
        invoke("clean", url)
    print(f"{count} first runs in a row succeeded", flush=True)


def inject(cluster, seed, count, folder, new_job=Job, kinds=KINDS):
    tally, chance = Counter(), random.Random(seed)
    # Dealt from shuffled packs, so that even a short soak has most kinds.
    faults = [fault for _ in range(count) for fault in chance.sample(FAULTS, len(FAULTS))][:count]
    for number, first in enumerate(range(0, count, FAULTS_PER_JOB), start=2 * seed):
        with new_job(cluster, chance, folder, **kinds[number % len(kinds)]) as job:
            for fault in faults[first : first + FAULTS_PER_JOB]:
                started = time.monotonic()
                print(f"{job}: {fault.__name__}", end="", flush=True)
                job.begin_version()
                tally["of them before the version was published"] += not job.is_published()
                tally["of them while workers surveyed"] += job.is_surveying()
                fault(job)
                job.await_version()
                cluster.heal()
                tally[fault.__name__] += 1
                print(f", {time.monotonic() - started:.0f} s", flush=True)
        tally["oracles read and checked"] += job.reader.reads
    print(f"{count} faults with seed {seed}, and every promise was kept")
    for name, times in sorted(tally.items()):
        print(f"{times:6,} {name}")


def takeovers(cluster, seed, count, folder):
    """Kill and freeze the leader of two followers, half of the time of each method."""
    chance, delays, reads = random.Random(seed), [], 0
    for exact, times in ((True, count - count // 2), (False, count // 2)):
        with Job(cluster, chance, folder, True, False, True, exact, standby=True) as job:
            job.begin_version()
            job.await_version()
            leader = job.controller
            job.start_controller()
            for number in range(times):
                leader, seconds = replace_leader(job, leader, freezes=number % 2 == 1)
                print(f"{job}: {('killed', 'frozen')[number % 2]}, {seconds:.1f} s", flush=True)
                assert seconds < TAKEOVER_SECONDS
                delays.append(seconds)
        reads += job.reader.reads
    print(f"{count} takeovers, the slowest in {max(delays):.1f} s; {reads:,} oracles checked")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--first-runs", type=int, default=50)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--survey-faults", type=int, default=20)
    parser.add_argument("--takeovers", type=int, default=20)
    parser.add_argument("--versions", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="streamoracle-soak-"))
    print(f"logs: {folder}")
    with running_cluster() as cluster:
        if arguments.first_runs:
            first_runs(cluster, arguments.first_runs, folder)
        if arguments.faults:
            inject(cluster, arguments.seed, arguments.faults, folder)
        if count := arguments.survey_faults:
            inject(cluster, arguments.seed, count, folder, SurveyJob, SURVEY_KINDS)
        if arguments.takeovers:
            takeovers(cluster, arguments.seed, arguments.takeovers, folder)
        if arguments.versions:
            steady_versions(cluster, arguments.seed, arguments.versions, folder)
    shutil.rmtree(folder)


main()

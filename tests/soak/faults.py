"""Each fault strikes a job in mid-build. Only a controller that is stopped is started again."""

import signal
import time
from contextlib import contextmanager, suppress

import psutil

from tests.engines.kafka.helpers import PATIENCE, wait_until


def kill_worker(job):
    _end_worker(job, signal.SIGKILL)


def restart_worker(job):
    _end_worker(job, signal.SIGTERM)


def freeze_worker(job):
    if worker := job.some_worker():
        with suppress(psutil.NoSuchProcess), frozen(worker.send_signal):
            _hold(job)


def kill_controller(job):
    job.controller.kill()
    job.controller.wait()
    job.start_controller(resume=True)


def restart_controller(job):
    job.controller.terminate()
    status = job.controller.wait(PATIENCE)
    assert status == 0 or not job.following, job.controller.output
    assert "Traceback" not in job.controller.output, job.controller.output
    job.start_controller(resume=True)


def freeze_controller(job):
    with frozen(job.controller.send_signal):
        _hold(job)


def depose_controller(job):
    """It wakes while its successor builds, or after that has published."""
    first = job.controller
    with frozen(first.send_signal):
        had_finished = job.is_published() and not job.following
        job.start_controller(resume=job.chance.random() < 0.5)
        job.await_takeover()
        if job.chance.random() < 0.5:
            job.await_version()
    status = first.wait(PATIENCE)
    assert (status, "was deposed" in first.output) == (1, True) or had_finished, first.output


def replace_leader(job, leader, freezes):
    """Strike while `job.controller` stands by. Returns that, and the seconds to its first version.

    Afterwards `job.controller` is the next standby: the woken leader, or a new process.
    """
    standby = job.controller
    wait_until(lambda: standby.output.count("standing by") > standby.output.count("taking over"))
    assert job.leads(leader)
    job.feed.send()
    time.sleep(job.chance.uniform(0, 0.2))
    started = time.monotonic()
    if not freezes:
        leader.kill()
        leader.wait()
    with frozen(leader.send_signal):
        job.feed.send()
        job.await_version()
        seconds = time.monotonic() - started
    if freezes:
        job.controller = leader
    else:
        job.start_controller()
    return standby, seconds


def kill_broker(job):
    job.chance.choice(job.cluster.nodes).stop()
    _go_on_without_it(job)


def restart_broker(job):
    job.chance.choice(job.cluster.nodes).shut_down()
    _go_on_without_it(job)


def freeze_broker(job):
    job.chance.choice(job.cluster.nodes).signal(signal.SIGSTOP)
    _go_on_without_it(job)


def kill_cluster(job):
    with _outage(job):
        job.cluster.stop()


def restart_cluster(job):
    with _outage(job):
        job.cluster.shut_down()


def freeze_cluster(job):
    with _outage(job):
        for node in job.cluster.nodes:
            node.signal(signal.SIGSTOP)
        _hold(job)


FAULTS = [
    *(kill_worker, restart_worker, freeze_worker),
    *(kill_controller, restart_controller, freeze_controller, depose_controller),
    *(kill_broker, restart_broker, freeze_broker),
    *(kill_cluster, restart_cluster, freeze_cluster),
]


def _hold(job):
    """From well under the time-outs of the lease, the group and the brokers to over them all."""
    time.sleep(job.chance.uniform(1, 14))


def _end_worker(job, number):
    if worker := job.some_worker():
        with suppress(psutil.NoSuchProcess):
            worker.send_signal(number)
        job.replace_workers(dead=worker)


def _go_on_without_it(job):
    if job.chance.random() < 0.5:
        job.await_version()
    else:
        _hold(job)
    job.cluster.heal()


@contextmanager
def frozen(send_signal):
    send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        send_signal(signal.SIGCONT)


@contextmanager
def _outage(job):
    job.reader.outages += 1
    yield
    job.cluster.heal()
    job.reader.outages += 1

"""A worker that a controller has started for itself; see `engines.kafka.control.worker_pool`."""

from __future__ import annotations

import json
import os
import sys
import threading
from contextlib import suppress

from streamoracle.compute.startup import run_tuned
from streamoracle.errors import StreamOracleError


def main() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # nothing else may write to that pipe
    from streamoracle.engines.kafka.worker.process import serve_and_exit
    from streamoracle.engines.kafka.worker.status import WorkerSetup
    from streamoracle.kafka.client.address import Address
    from streamoracle.kafka.client.login import UnreachableError
    from streamoracle.kafka.wire.handover import Outbox
    from streamoracle.methods.registry import table_named

    def stop_with_the_controller() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    if not (work := sys.stdin.buffer.readline()):
        return
    (url, kafka_config, threads, epoch), stop = json.loads(work), threading.Event()
    setup = WorkerSetup(table_named, threads, outbox=Outbox(pipe, epoch))
    threading.Thread(target=stop_with_the_controller, daemon=True).start()
    try:
        address = Address.parse(url, kafka_config or None)
        while not stop.is_set():
            with suppress(UnreachableError):  # the controller has reached it, so this is an outage
                serve_and_exit(address, stop, setup)
            stop.wait(1)
    except StreamOracleError as error:
        sys.exit(f"worker: {error}")


if __name__ == "__main__":
    run_tuned(main)

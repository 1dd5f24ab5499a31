"""A worker that a controller has started for itself. It stops when its standard input closes."""

from __future__ import annotations

import os
import sys
import threading
from contextlib import suppress

from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.login import UnreachableError
from streamoracle.engines.kafka.worker.process import serve_and_exit
from streamoracle.errors import StreamOracleError


def main(url: str, kafka_config: str, threads: str) -> None:
    def stop_with_the_controller() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    stop = threading.Event()
    threading.Thread(target=stop_with_the_controller, daemon=True).start()
    try:
        address = Address.parse(url, kafka_config or None)
        while not stop.is_set():
            with suppress(UnreachableError):  # the controller has reached it, so this is an outage
                serve_and_exit(address, stop, int(threads), lambda notice: None)
            stop.wait(1)
    except StreamOracleError as error:
        sys.exit(f"worker: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])

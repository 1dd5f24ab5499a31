"""A worker that a controller has started for itself. It stops when its standard input closes."""

from __future__ import annotations

import os
import sys
import threading

from streamoracle.engines.kafka.client.address import Address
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
        serve_and_exit(address, stop, int(threads), lambda notice: None)
    except StreamOracleError as error:
        sys.exit(f"worker: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])

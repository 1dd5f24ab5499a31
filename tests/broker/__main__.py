"""`python -m tests.broker [--port PORT] [--nodes 3] [COMMAND...]`: throwaway Kafka on loopback.

It runs until interrupted or, given a command, until that ends. The command finds the broker's
address in the variable BROKER.
"""

import argparse
import os
import signal
import subprocess
import sys
from functools import partial

from .base import Unavailable
from .choice import running_broker, running_cluster


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.broker", description=__doc__)
    parser.add_argument("--port", type=int, help="by default, any free port")
    parser.add_argument("--nodes", type=int, choices=(1, 3), default=1)
    parser.add_argument("command", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    announce = partial(print, file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    running = running_broker if arguments.nodes == 1 else running_cluster
    try:
        with running(announce, arguments.port) as broker:
            if arguments.command:
                return subprocess.call(
                    arguments.command, env=os.environ | {"BROKER": broker.address}
                )
            announce("Ctrl-C stops it and deletes its data.")
            signal.pause()
    except (Unavailable, RuntimeError) as error:
        return str(error)
    except KeyboardInterrupt:
        return 130 if arguments.command else 0


sys.exit(main())

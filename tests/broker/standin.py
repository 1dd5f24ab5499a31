"""noida-db, a stand-in from PyPI, for machines that can run Apache Kafka in no way."""

import shutil
import sysconfig
from pathlib import Path

from .base import HOST, ProcessBroker, Unavailable


class StandInBroker(ProcessBroker):
    description = "the stand-in noida-db, which is not Apache Kafka"
    is_apache = False

    def __init__(self, folder, port=None):
        super().__init__(folder, port)
        self._program = shutil.which(
            Path(sysconfig.get_path("scripts"), "noida-db")
        ) or shutil.which("noida-db")
        if self._program is None:
            raise Unavailable("noida-db is not installed")

    def command(self):
        return [
            *(self._program, "start", "--only", "kafka", "--host", HOST),
            *("--kafka-port", str(self.port), "--data-dir", str(self.folder / "data")),
        ]

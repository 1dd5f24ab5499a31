"""Apache Kafka's jars, from Maven through a cache."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from .base import Unavailable

POM = Path(__file__).with_name("pom.xml")
MAVEN_SECONDS = 180


def fetch_jars():
    """The folder of the jars that the pom names, filled by Maven on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "streamoracle"
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    for program in ["java"] if jars.is_dir() else ["java", "mvn"]:
        if shutil.which(program) is None:
            raise Unavailable(f"{program} is not installed")
    if not jars.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as staging:
            _copy_dependencies(Path(staging) / "jars")
            if not jars.is_dir():  # another test process may have got there first
                (Path(staging) / "jars").rename(jars)
    return jars


def _copy_dependencies(target):
    command = [
        *("mvn", "--batch-mode", "--quiet", "--file", str(POM), "dependency:copy-dependencies"),
        "-DincludeScope=runtime",
        f"-DoutputDirectory={target}",
        # Give up promptly on a machine that cannot reach a repository.
        "-Daether.connector.connectTimeout=5000",
        "-Daether.connector.requestTimeout=15000",
        "-Dmaven.wagon.http.retryHandler.count=0",
    ]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=MAVEN_SECONDS)
    except subprocess.TimeoutExpired:
        raise Unavailable(f"Maven did not finish in {MAVEN_SECONDS} s") from None
    if done.returncode:
        raise Unavailable(f"Maven could not resolve Kafka: {done.stdout.strip()[:300]}")

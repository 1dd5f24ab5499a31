"""Write tests/samples/debezium again: `python -m tests.formats.records.writers.record`.

It runs Debezium's embedded engine and Kafka Connect's converters, from Maven, against a throwaway
PostgreSQL on loopback. It needs a JDK, Maven and Debian's postgresql package. The tests do not.
"""

import os
import shutil
import subprocess
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

from tests.broker.base import HOST, free_port
from tests.support import SAMPLES

HERE = Path(__file__).parent
FOLDER = SAMPLES / "debezium"
KEPT = {
    *("roads-debezium-schema", "roads-debezium", "roads-debezium-base64"),
    *("roads-flattened", "roads-connect", "roads-struct", "links-debezium"),
}

# A deletion from `roads` names only the id. One from `links` has the whole row.
BEFORE = """
CREATE TABLE roads (
    id serial PRIMARY KEY, source text NOT NULL, target text NOT NULL, weight numeric(8, 2));
CREATE TABLE links (src int, dst int, km numeric, PRIMARY KEY (src, dst));
ALTER TABLE links REPLICA IDENTITY FULL;
INSERT INTO roads (source, target, weight) VALUES ('a', 'b', 2.25), ('b', 'c', 7);
"""
CHANGES = """
INSERT INTO roads (source, target, weight) VALUES ('a', 'c', 1), ('a', 'd', 0.75);
UPDATE roads SET weight = 5 WHERE id = 1;
DELETE FROM roads WHERE id = 3;
UPDATE roads SET source = 'c' WHERE id = 4;
INSERT INTO links VALUES (1, 9, 1);
TRUNCATE links;
INSERT INTO links VALUES (1, 2, 2.125), (2, 3, 7), (1, 3, 1), (1, 4, 0.75);
UPDATE links SET km = 5 WHERE dst = 2;
DELETE FROM links WHERE src = 1 AND dst = 3;
UPDATE links SET src = 3 WHERE dst = 4;
"""
CONNECTOR = """
name=samples
connector.class=io.debezium.connector.postgresql.PostgresConnector
offset.storage=org.apache.kafka.connect.storage.MemoryOffsetBackingStore
database.hostname={host}
database.port={port}
database.user=postgres
database.dbname=postgres
topic.prefix=maps
plugin.name=pgoutput
skipped.operations=none
"""


@contextmanager
def postgres(port):
    """Yields a function that runs SQL."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL does not run as root
    with tempfile.TemporaryDirectory() as data:
        if user:
            shutil.chown(data, user)

        def run(program, *arguments, **options):
            command = [programs / program, *arguments]
            subprocess.run(command, check=True, user=user, cwd=data, text=True, **options)

        settings = f"-h {HOST} -p {port} -k {data} -c wal_level=logical"
        client = ["-h", HOST, "-p", str(port), "-U", "postgres", "-v", "ON_ERROR_STOP=1"]
        run("initdb", "-D", data, "-U", "postgres", "-A", "trust")
        run("pg_ctl", "-D", data, "-o", settings, "-l", "log", "--wait", "start")
        try:
            yield lambda sql: run("psql", *client, input=sql)
        finally:
            run("pg_ctl", "-D", data, "-m", "immediate", "stop")


def capture(folder, port, execute):
    """The lines that Capture.java prints, up to the last change."""
    maven = ["mvn", "-q", "-B", "-f", HERE / "pom.xml", "dependency:copy-dependencies"]
    subprocess.run([*maven, f"-DoutputDirectory={folder}"], check=True)
    (settings := folder / "connector.properties").write_text(CONNECTOR.format(host=HOST, port=port))
    execute(BEFORE)
    command = ["java", "-cp", f"{folder}/*", HERE / "Capture.java", settings]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as java:
        yield java.stdout.readline()  # the snapshot has been taken
        execute(CHANGES)
        for line in java.stdout:
            yield line
            if line.startswith(b"links-struct\tStruct{src=3,dst=4}"):
                return
    raise RuntimeError("Debezium ended before the last change")


def main():
    samples, port = defaultdict(bytes), free_port()
    with tempfile.TemporaryDirectory() as folder, postgres(port) as execute:
        for line in capture(Path(folder), port, execute):
            name, _, record = line.partition(b"\t")
            samples[name.decode()] += record
    FOLDER.mkdir(exist_ok=True)
    for name in KEPT:
        (FOLDER / f"{name}.tsv").write_bytes(samples[name])


if __name__ == "__main__":
    main()

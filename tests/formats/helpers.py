"""Reading inputs into plain Python values that a test can compare."""

from typing import NamedTuple

from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reader import EdgeReader, as_inputs


class Read(NamedTuple):
    edges: list
    vertices: set
    description: str
    notices: str
    skipped: int


def texts(labels):
    values = labels.to_pylist() if hasattr(labels, "to_pylist") else labels.tolist()
    return [str(value) for value in values]


def triples(batch):
    return list(
        zip(texts(batch.sources), texts(batch.targets), batch.weights.tolist(), strict=True)
    )


def read_input(value, **options):
    reader = EdgeReader(as_inputs(value), ReadOptions(**options))
    edges, vertices = [], set()
    for batch in reader:
        edges += triples(batch)
        vertices.update(() if batch.declared is None else texts(batch.declared))
    vertices.update(label for edge in edges for label in edge[:2])
    descriptions, notices = "\n".join(reader.descriptions), "\n".join(reader.notices)
    return Read(edges, vertices, descriptions, notices, reader.skipped_rows)


def numbered(first, last):
    return {str(number) for number in range(first, last + 1)}

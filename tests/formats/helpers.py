"""Reading inputs into plain Python values that a test can compare."""

import io
import math
import re
import zipfile
from typing import NamedTuple

import networkx
import openpyxl

from streamoracle.formats.lists import PlaceRows, read_places
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.pairs import read_pair_rows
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


def distance(result, source, target):
    """In the graph that was read, by NetworkX."""
    graph = networkx.MultiGraph()
    graph.add_nodes_from(result.vertices)
    graph.add_weighted_edges_from(result.edges)
    return networkx.single_source_dijkstra_path_length(graph, str(source)).get(
        str(target), math.inf
    )


def zipped(**members):
    """An archive. In the members' names, `__` stands for a dot."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name.replace("__", ".")), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    with zipfile.ZipFile(content) as archive:  # without its time, so that the bytes never change
        members = {name: archive.read(name) for name in archive.namelist()}
    members["docProps/core.xml"] = re.sub(
        rb"<dcterms:.*</dcterms:\w+>", b"", members["docProps/core.xml"]
    )
    return zipped(**members)


def rows_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


# From 1 to 5 is 11, by way of 2, 3 and 4.
TOWNS = [(1, 2, 2.5), (2, 3, 4.0), (3, 4, 1.5), (1, 4, 20.0), (4, 5, 3.0)]


def read_pairs(path, options, known=None, notices=None):
    rows = read_pair_rows(path, options, known, [] if notices is None else notices)
    return (each.ends for each in rows)


def read_vertices(path, options, known=None, notices=None):
    return PlaceRows.join(list(read_places(path, options, known, notices))).labels

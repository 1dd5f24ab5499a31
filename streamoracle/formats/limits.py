"""Sizes past which input is refused, so that a damaged file cannot exhaust the machine."""

MAX_LINE_BYTES = 16 * 2**20
MAX_LABEL_BYTES = 16 * 2**10
MAX_COLUMNS = 4096
MAX_DECLARED_EDGES = 10**12
MAX_ISOLATED_VERTICES = 10**7  # declared vertices beyond two for each edge
MAX_DOCUMENT_BYTES = 256 * 2**20  # of what is parsed whole: JSON, GML, a workbook's strings

BLOCK_BYTES = 2 * 2**20  # text is parsed this much at a time
BATCH_ROWS = 2**18  # and everything else this many rows at a time

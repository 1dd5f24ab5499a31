"""What is odd about a changelog's keys, counted and with an example."""

from __future__ import annotations

from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.display import counted, excerpt

# Each has what is counted, then a colon, then the rest of its message.
_NO_EDGE = "matched no edge, such as {}"
_COMES_BACK = "compaction takes them for two, so a deleted edge can come back"
UNMATCHED = f"deletion:{_NO_EDGE}; if deletions hold only the row's id, name that field with --key"
TOMBSTONE = f"tombstone:{_NO_EDGE}; unless compaction has removed it, that edge has another key"
MOVED = f"update:{_NO_EDGE}; to find the edge that it has moved, name the row's id, as in --key id"
CLASH = (
    "pair:of vertices had several rows with different ids, such as {}, so that one would replace "
    "or delete another; name the field that identifies a row, as in --key id"
)
WAY_BACK = (
    "arc:may still be open in the topic, such as {}, though the opposite row is one-way; to make a "
    "two-way street one-way, also send the way back with the weight inf"
)
SPLIT = f"key:turned up in two partitions, such as {{}}; timestamps decide, but {_COMES_BACK}"
RESPELLED = f"key:had two spellings, such as {{}}; {_COMES_BACK}"
TIED = "row:had a truncation's timestamp in another partition, such as {}, and went with it"


class Oddities(dict[str, tuple[int, bytes]]):
    """The example is the least identity, which does not depend on how the rows were grouped."""

    def add(self, oddity: str, identities: Array, found: Mask) -> None:
        if found.any():
            least = arrow.compute().min(identities.filter(arrow.from_numpy(found))).as_py()
            count, example = self.get(oddity, (0, least))
            self[oddity] = count + int(found.sum()), min(example, least)

    def message(self, oddity: str) -> str:
        (unit, words), (count, example) = oddity.split(":", 1), self[oddity]
        return f"{counted(count, unit)} {words.format(excerpt(example.decode(errors='replace')))}"

"""What an oracle may hold beside its distances.

All kinds are stored under labels or their hashes, not by vertex number. So a method that adds
vertices, and a patch that renumbers them, pass them on unchanged.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamoracle.edges.pair_notes import PairNotes
from streamoracle.store.carried import CarriedValues
from streamoracle.store.coordinates import Coordinates
from streamoracle.store.description import Description

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays


class Extras(NamedTuple):
    coordinates: Coordinates | None = None
    carried: CarriedValues | None = None
    pair_notes: PairNotes | None = None  # they change no answer, so the checksum leaves them out

    @classmethod
    def from_arrays(cls, description: Description, arrays: Arrays) -> Extras:
        system, name = description.coordinates, description.carry
        return cls(
            Coordinates.from_arrays(arrays, system) if system else None,
            CarriedValues.from_arrays(name, arrays, description.directed) if name else None,
            PairNotes.from_arrays(arrays),
        )

    def to_arrays(self) -> Arrays:
        return {name: array for each in self if each for name, array in each.to_arrays().items()}

    def described(self, description: Description) -> Description:
        """Add to a description what these extras are, and their checksum."""
        from crc32c import crc32c

        checksum = int(description.extras_id or "0", 16)
        for array in self._replace(pair_notes=None).to_arrays().values():
            checksum = crc32c(np.ascontiguousarray(array).view(np.uint8).data, checksum)
        if self.coordinates:
            description = replace(description, coordinates=self.coordinates.system)
        if self.carried:
            description = replace(description, carry=self.carried.name)
        is_checked = self.coordinates or self.carried
        return replace(description, extras_id=f"{checksum:08x}") if is_checked else description

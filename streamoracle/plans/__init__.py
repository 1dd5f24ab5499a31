"""Each algorithm as a sequence of phases (see `tables.phase.Plan`). No plan knows its engine."""

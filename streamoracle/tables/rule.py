"""The relaxation rule, which every table on every engine applies."""

from __future__ import annotations

from streamoracle.compute.jit import inline

# A pass skips an edge if neither end has changed since the pass before, when it was last relaxed.
# A vertex's recency is set by a change, and lowered at the end of a batch and at each new pass.
CHANGED_THIS_BATCH = 3
CHANGED_THIS_PASS = 2

# At this slack an edge "improves" the entries whose paths run through it, and hardly any others.
SUPPORT_SLACK = 0.999


@inline
def improves(distance: float, weight: float, slack: float, bound: float) -> bool:
    """Whether a path of length `distance`, one edge longer, is below `bound` even with the slack.

    `bound` is the entry that the far end has, or its threshold if it has none. The edge counts
    `slack` = 1 + ε times its weight here, but what is then stored is the real length.
    """
    return distance + weight * slack < bound

"""One experiment for each of the paper's results, as plain data that the command's help lists."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

Job = Literal["mpc", "mpc sssp", "clique", "clique spanner", "stream"]
Unit = Literal["rounds", "rounds before the search", "messages", "passes"]


class Method(NamedTuple):
    """One line of a plot. The bounds are named by their properties in `sweeps.bounds.Bounds`."""

    name: str
    job: Job
    count_bound: str
    memory_bound: str
    options: Mapping[str, Any] = {}


class Experiment(NamedTuple):
    claim: str
    methods: tuple[Method, ...]
    unit: Unit = "rounds"
    k: Literal["given", "log n", "unused"] = "given"
    is_dense: bool = False  # the result needs about n^(1+1/k)·log n edges

    @property
    def has_machines(self) -> bool:
        return self.methods[0].job.startswith("mpc")


def _with_hopset(method: Method, name: str = "hopset", **bounds: Any) -> Method:
    return method._replace(name=name, options={**method.options, "hopset": True}, **bounds)


_CLIQUE = Method("plain", "clique", "clique_rounds", "oracle_entries")
_SKELETON = _CLIQUE._replace(
    name="Censor-Hillel hopset",
    count_bound="skeleton_rounds",
    options={"hopset_kind": "censor-hillel"},
)
_MESSAGES = _CLIQUE._replace(count_bound="clique_messages")
_MPC = Method("plain", "mpc", "mpc_sketch_rounds", "mpc_sketch_words")
_EXTRA_SPACE = _MPC._replace(
    name="extra space", count_bound="extra_space_rounds", options={"variant": "extra-space"}
)
_SSSP = Method("plain", "mpc sssp", "bellman_ford_rounds", "mpc_sssp_words")
_POLYLOG: dict[str, Any] = {"name": "spanner and hopset", "options": {"variant": "polylog"}}
_HOPSET = Method(
    "hopset", "mpc sssp", "mpc_hopset_rounds", "hopset_edges", {"hopset": True, "kappa": 3}
)
_SUBPOLYNOMIAL = {"count_bound": "subpolynomial"}
_STREAM = Method("plain", "stream", "passes", "streaming_entries")

EXPERIMENTS = {
    "clique": Experiment(
        "An oracle in about n^(1/k) rounds of the clique",
        (_CLIQUE, _with_hopset(_CLIQUE)),
    ),
    "clique-log-k": Experiment(
        "At k = log n, an oracle in polylogarithmic rounds of the clique",
        (_CLIQUE, _with_hopset(_CLIQUE, "Elkin-Neiman hopset", **_SUBPOLYNOMIAL), _SKELETON),
        k="log n",
    ),
    "clique-messages": Experiment(
        "Fewer messages in the clique through a spanner",
        (_MESSAGES, _MESSAGES._replace(name="spanner", options={"spanner": 3})),
        unit="messages",
        is_dense=True,
    ),
    "clique-baseline": Experiment(
        "An oracle, or else a spanner, at the clique's coordinator",
        (
            _CLIQUE._replace(name="oracle"),
            Method("spanner", "clique spanner", "gathering_rounds", "spanner_edges"),
        ),
        is_dense=True,
    ),
    "mpc": Experiment(
        "Sketches in about n^(1/k) rounds of MPC",
        (_MPC, _with_hopset(_MPC)),
    ),
    "mpc-log-k": Experiment(
        "At k = log n, sketches in n^o(1) rounds of MPC",
        (_MPC, _with_hopset(_MPC, **_SUBPOLYNOMIAL)),
        k="log n",
    ),
    "mpc-extra-space": Experiment(
        "With extra space, sketches in O(k) rounds a hop",
        (_MPC, _EXTRA_SPACE, _with_hopset(_EXTRA_SPACE, "extra space and hopset")),
    ),
    "mpc-polylog": Experiment(
        "Sketches of stretch O(k^2) in polylogarithmic rounds of MPC",
        (_MPC, _MPC._replace(count_bound="polylog_sketch_rounds", **_POLYLOG)),
        is_dense=True,
    ),
    "mpc-hopset": Experiment(
        "A hopset of about n^(4/3) edges in MPC",
        (_HOPSET,),
        unit="rounds before the search",
        k="unused",
    ),
    "mpc-sssp": Experiment(
        "Distances from one source in n^o(1) rounds of MPC",
        (_SSSP, _with_hopset(_SSSP, **_SUBPOLYNOMIAL)),
        k="unused",
    ),
    "mpc-sssp-polylog": Experiment(
        "The same within a factor 4k, in polylogarithmic rounds",
        (_SSSP, _SSSP._replace(count_bound="polylog_sssp_rounds", **_POLYLOG)),
        is_dense=True,
    ),
    "streaming": Experiment(
        "An oracle in polylogarithmic passes",
        (_STREAM, _with_hopset(_STREAM)),
        unit="passes",
    ),
    "streaming-log-k": Experiment(
        "At k = log n, an oracle in n^o(1) passes and near-linear space",
        (_STREAM, _with_hopset(_STREAM, **_SUBPOLYNOMIAL)),
        unit="passes",
        k="log n",
    ),
}

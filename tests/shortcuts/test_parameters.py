"""Each theorem's κ and ρ, as the jobs report them."""

import math

import pytest

from streamoracle import build, hopset, simulate_clique, simulate_mpc, simulate_mpc_sssp
from streamoracle.request.options import BuildOptions
from streamoracle.shortcuts.parameters import simulation_shapes, stream_shape
from tests.plans.shortcut_truth import run
from tests.support import random_graph, survey_of

GRAPH = random_graph(0, 200, 500)
ROOMY = {"gamma": 1.0}


def rates(info):
    return info["hopset"]["kappa"], pytest.approx(info["hopset"]["rho"])


@pytest.mark.parametrize(
    ("job", "options", "expected"),
    [
        (build, {}, (3, 1 / 3)),
        (build, {"k": 1}, (2, 1 / 2)),
        (build, {"k": 8}, (8, 1 / 2)),
        (build, {"k": 4, "kappa": 5}, (5, 1 / 2)),
        (build, {"k": 4, "hop_cap": "none"}, (2, 1 / 2)),
        (hopset, {}, (2, 1 / 2)),
        (simulate_clique, {"k": 4}, (4, 1 / 4)),
        (simulate_clique, {"k": 8}, (2, 1 / 2)),
        (simulate_clique, {"k": 8, "hop_cap": "none"}, (8, 1 / 8)),
        (simulate_mpc, {"k": 8, **ROOMY}, (2, 1 / 2)),
        (simulate_mpc, {"k": 6, "variant": "polylog", **ROOMY}, (6, 1 / 6)),
    ],
)
def test_the_rates_follow_k(job, options, expected):
    made = run(job, GRAPH, hopset=True, **options)
    assert rates(getattr(made, "oracle", made).info) == expected


def test_one_source_takes_the_largest_rho_that_the_machines_have_room_for():
    roomy, tight = (
        run(simulate_mpc_sssp, GRAPH, 0, hopset=True, k=5, gamma=gamma).result.info
        for gamma in (1.0, 0.45)
    )
    assert rates(roomy) == (2, 1 / 2)
    assert 1 / 3 < tight["hopset"]["rho"] < 1 / 2


def test_the_rates_of_a_large_graph():
    rho = math.sqrt(5 / 32)
    sketches, one_source = (
        simulation_shapes(BuildOptions(k=32), 2**32, "mpc", theorem)[0]
        for theorem in ("sketches", "one source")
    )
    assert sketches[:2] == pytest.approx((1 / rho, rho))
    assert one_source[:2] == pytest.approx((8, rho))


def test_a_stream_with_a_logarithmic_k_explores_in_near_linear_room():
    survey = survey_of(random_graph(0, 1024, 2000))
    assert stream_shape(BuildOptions(k=10, hopset=True), survey).room == pytest.approx(
        2 * 1024 * 10**2, abs=1
    )

"""A controller over a small graph, to run plans on by themselves."""

from streamoracle.controller.controller import Controller
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.engines.simulation.clique.engine import CliqueEngine
from tests.support import survey_of


def controller_for(graph, engine="clique"):
    """On the clique, or on the local engine with all edges "cached" or all "streamed"."""
    survey, edges = survey_of(graph), graph.edges()
    if engine == "clique":
        return Controller(CliqueEngine(edges, survey.vertices), survey), survey
    controller = Controller(LocalEngine(survey, lambda: [edges]), survey)
    controller.fill(edges.size if engine == "cached" else 0)
    return controller, survey

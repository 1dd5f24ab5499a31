"""A controller over a small graph, to run plans on by themselves."""

from streamoracle.controller.controller import Controller
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.engines.simulation.clique.engine import CliqueEngine
from tests.support import survey_of


def controller_for(graph, engine="clique"):
    """On the "clique", perhaps "multiplying", or locally with edges "cached" or "streamed"."""
    survey, edges = survey_of(graph), graph.edges()
    if engine in ("clique", "multiplying"):
        clique = CliqueEngine(edges, survey.vertices, multiplies=engine == "multiplying")
        return Controller(clique, survey), survey
    controller = Controller(LocalEngine(survey, lambda: [edges]), survey)
    controller.fill(edges.size if engine == "cached" else 0)
    return controller, survey

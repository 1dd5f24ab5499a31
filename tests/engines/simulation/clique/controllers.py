"""A controller over a small graph, to run plans on by themselves."""

from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.survey import Surveyor
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.engines.simulation.clique.engine import CliqueEngine


def numbered(graph):
    surveyor = Surveyor()
    edges = surveyor.add(LabelledEdges(*graph))
    survey = surveyor.finish()
    return survey, survey.renumber(edges)


def controller_for(graph, engine="clique"):
    """On the clique, or on the local engine with all edges "cached" or all "streamed"."""
    survey, edges = numbered(graph)
    if engine == "clique":
        return Controller(CliqueEngine(edges, survey.vertices), survey), survey
    controller = Controller(LocalEngine(survey, lambda: [edges]), survey)
    controller.fill(edges.size if engine == "cached" else 0)
    return controller, survey

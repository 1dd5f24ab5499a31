"""A topic's first pass, and the edges that later passes see, without a build."""

import tempfile
from contextlib import closing, contextmanager

from streamoracle.api.requests import make_request
from streamoracle.formats.options import ReadOptions
from streamoracle.sources.topic_survey import TopicSurveyor
from tests.engines.kafka.helpers import Witness


@contextmanager
def surveyor_of(topic, witness=None, **options):
    request = make_request({}, witness or Witness(), None)._replace(reading=ReadOptions(**options))
    with (
        tempfile.TemporaryFile() as scratch,
        closing(TopicSurveyor(topic.connection, request, scratch, lambda: None)) as surveyor,
    ):
        yield surveyor


def replayed(topic, surveyor):
    intake, labels = surveyor.intake, surveyor.survey.labels
    batches = intake.replay.batches(topic.connection, labels, intake.unsent())
    rows = [row for batch in batches for row in zip(*(c.tolist() for c in batch), strict=True)]
    assert len(rows) == surveyor.survey.edges
    return sorted((labels[source], labels[target], weight) for source, target, weight in rows)


def surveyed(topic, witness=None, **options):
    with surveyor_of(topic, witness, **options) as surveyor:
        surveyor.survey_all(None)
        return replayed(topic, surveyor)

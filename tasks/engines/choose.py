"""The one place that asks: one machine, or a cluster?"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from scorecard.spec.training import DaskSettings
from tasks.engines.cluster import Cluster
from tasks.engines.interface import Engine
from tasks.engines.one_machine import OneMachine
from tasks.engines.parts import PartByPart


@contextmanager
def engine_for(settings: DaskSettings) -> Iterator[Engine]:
    if settings.scheduler is None:
        yield OneMachine()
    else:
        with ExitStack() as stack:
            yield PartByPart(Cluster(settings, stack))

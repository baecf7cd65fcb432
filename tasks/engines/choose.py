"""The one place that asks: one machine, or a cluster?"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from scorecard.spec.retraining import DaskSettings
from tasks.engines.one_machine import Engine
from tasks.engines.parts import Cluster, DaskEngine


@contextmanager
def engine_for(settings: DaskSettings) -> Iterator[Engine]:
    if settings.scheduler is None:
        yield Engine()
    else:
        with ExitStack() as stack:
            yield DaskEngine(Cluster(settings, stack))

"""Reading a card, and scoring a source into one file."""

from scorecard.card.card import Card
from scorecard.scoring.batch import score_source
from scorecard.store.workspace import Workspace
from tasks.step import step

score_whole = step(score_source)


@step
def read_card(workspace: Workspace, version: str | None) -> Card:
    return workspace.registry.card(workspace.registry.version(version))

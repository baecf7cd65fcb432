"""The card's JSON schema. Running this module rewrites the published copy."""

import json
from pathlib import Path
from typing import Any

from scorecard.card.card import Card
from scorecard.files import write_file

PUBLISHED = Path(__file__).with_name("card.schema.json")


def card_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | Card.model_json_schema(mode="serialization")


if __name__ == "__main__":
    write_file(PUBLISHED, json.dumps(card_schema(), indent=1, ensure_ascii=False) + "\n")

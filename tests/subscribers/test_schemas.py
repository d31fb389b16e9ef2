import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from pydantic import ValidationError

from ohmd.messages import Command
from ohmd.reports.schemas import documents

SCHEMAS = Path(__file__).parents[2] / "docs/schemas"


def test_the_committed_documents_are_current():
    committed = {path.name: path.read_text("utf-8") for path in SCHEMAS.iterdir()}
    assert committed == documents(), "run: python -m ohmd.reports.schemas docs/schemas"


@pytest.mark.soak
@pytest.mark.parametrize(
    ("keys", "valid"),
    [
        ({"command": "measure", "job": "j"}, True),
        ({"command": "measure", "job": "j", "run": None}, True),
        ({"command": "revise", "run": 1, "reason": "why"}, True),
        ({"command": "confirm", "job": "j", "prompt": "a1"}, True),
        ({"command": "measure", "job": "j", "prompt": "a1"}, False),
        ({"command": "measure"}, False),
        ({"command": "measure", "job": None}, False),
        ({"command": "measure", "job": "j", "run": 1}, False),
        ({"command": "measure", "job": "j", "current": "1 A"}, False),
        ({"command": "revise", "run": 1}, False),
        ({"command": "revise", "run": 1, "reason": "why", "job": "j"}, False),
    ],
)
def test_the_schema_and_the_daemon_accept_the_same_commands(keys, valid):
    command = {"id": "x"} | keys
    assert Draft7Validator(json.loads(documents()["command.json"])).is_valid(command) == valid
    if valid:
        Command.model_validate_json(json.dumps(command))
    else:
        with pytest.raises(ValidationError):
            Command.model_validate_json(json.dumps(command))

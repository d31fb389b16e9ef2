"""The messages as JSON Schemas and AsyncAPI: `python -m ohmd.reports.schemas docs/schemas`."""

import argparse
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ohmd import messages

Json = dict[str, Any]
_NULL = {"type": "null"}


@dataclass(frozen=True)
class Topic:
    address: str  # below the station's own
    model: type[BaseModel]
    summary: str
    retained: bool = False
    to_station: bool = False


TOPICS = {
    "status": Topic("status", messages.Status, "Health and queue; also the will.", retained=True),
    "description": Topic(
        "description", messages.Description, "The channels and the standards.", retained=True
    ),
    "reading": Topic("reading/{channel}", messages.Reading, "One stored reading."),
    "result": Topic("result/{job}", messages.RunResult, "A job's newest result.", retained=True),
    "order": Topic("order/{order}", messages.OrderState, "An order and the state of its items."),
    "calibration": Topic("calibration/{item}", messages.Calibration, "One item's calibration."),
    "certificate": Topic("certificate", messages.Issued, "A certificate has been issued."),
    "event": Topic("event", messages.Event, "Something that happened."),
    "command": Topic("command", messages.Command, "What the station should do.", to_station=True),
    "resend": Topic("resend", messages.Resend, "Asks for stored messages.", to_station=True),
    "reply": Topic("reply/{id}", messages.Reply, "The answer to a command or a resend."),
}
_PARAMETERS = {
    "station": "The station's name.",
    "channel": "A channel, a pair of resistors, or a thermometer.",
    "job": "The job's name.",
    "order": "The order's number, made fit for a topic.",
    "item": "The item's serial, made fit for a topic.",
    "login": "The sender's login on the broker.",
    "id": "That of the request.",
}


def _keys_of(command: str) -> Json:
    choices, optional = messages.Command.KEYS[command]
    every = messages.Command.model_fields.keys() - messages.Command.OF_EVERY_COMMAND
    allowed = [
        {
            "required": sorted(needed),
            "properties": {
                key: {"not": _NULL} if key in needed else _NULL for key in sorted(every - optional)
            },
        }
        for needed in choices
    ]
    return {"if": {"properties": {"command": {"const": command}}}, "then": {"anyOf": allowed}}


def _schema(topic: Topic, references: str) -> tuple[Json, Json]:
    """The message's own, and those that it refers to."""
    schema = topic.model.model_json_schema(
        mode="validation" if topic.to_station else "serialization",
        ref_template=references + "{model}",
    )
    schema["description"] = topic.summary
    # pydantic cannot see what a serializer or a validator does.
    if not topic.to_station:
        schema["required"].insert(0, "schema")
        schema["properties"]["time"]["format"] = "date-time"
    if topic.model is messages.Command:
        schema["allOf"] = [_keys_of(command) for command in messages.Command.KEYS]
    return schema, schema.pop("$defs", {})


def _json_schema(topic: Topic) -> Json:
    schema, parts = _schema(topic, "#/definitions/")
    dialect = {"$schema": "http://json-schema.org/draft-07/schema#"}  # that of AsyncAPI
    return dialect | schema | ({"definitions": parts} if parts else {})


def _asyncapi() -> Json:
    channels: Json = {}
    operations: Json = {}
    components: Json = {"messages": {}, "schemas": {}}

    def add(name: str, message: str, below: str, action: str, retained: bool) -> None:
        address = "ohmd/{station}/" + below
        words = re.findall(r"{(\w+)}", address)
        channels[name] = {
            "address": address,
            "parameters": {word: {"description": _PARAMETERS[word]} for word in words},
            "messages": {message: {"$ref": f"#/components/messages/{message}"}},
        }
        operations[name] = {
            "action": action,
            "channel": {"$ref": f"#/channels/{name}"},
            "bindings": {"mqtt": {"qos": 1, "retain": retained}},
        }

    for name, topic in TOPICS.items():
        schema, parts = _schema(topic, "#/components/schemas/")
        components["schemas"] |= parts | {topic.model.__name__: schema}
        payload = {"$ref": f"#/components/schemas/{topic.model.__name__}"}
        components["messages"][name] = {"summary": topic.summary, "payload": payload}
        add(name, name, topic.address, "receive" if topic.to_station else "send", topic.retained)
        if topic.model is messages.Command:
            add("command-by-login", name, "command/{login}", "receive", False)
        if issubclass(topic.model, messages.Stored):
            add(f"resent-{name}", name, "resent/{id}/" + topic.address, "send", False)
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "An ohmd station",
            "version": "1",
            "description": "Actions are the station's. The prefix ohmd is a setting. "
            "Fields may be added: ignore those that you do not know.",
        },
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
        "components": components,
    }


def documents() -> dict[str, str]:
    """By file name."""
    whole = {name: _json_schema(topic) for name, topic in TOPICS.items()}
    return {
        f"{name}.json": json.dumps(document, indent=1, ensure_ascii=False) + "\n"
        for name, document in (whole | {"asyncapi": _asyncapi()}).items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="its schemas are replaced")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for file_name, text in documents().items():
        (folder / file_name).write_text(text, encoding="utf-8")
        print(folder / file_name)

"""The scenario's JSON Schema, for editors. After a change to the settings, write it again:

python -m tcu_ros.scenario.json_schema > config/scenario.schema.json
"""

from __future__ import annotations

import json

from tcu_ros.scenario.schema import VERSION, Scenario


def json_schema() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    settings = Scenario.model_json_schema()
    settings["properties"]["version"]["maximum"] = VERSION
    settings["anyOf"] = [
        {"properties": {"swarm": {"properties": {"uavs": {"minimum": 1}}}}},
        {"required": ["gateways"]},
        {"required": ["readings"]},
    ]
    return json.dumps(schema | settings, indent=2, ensure_ascii=False)


if __name__ == "__main__":
    print(json_schema())

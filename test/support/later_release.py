"""A mission as a later release would have it, with more scenario keys and more data."""

import json
from dataclasses import fields

from pydantic import create_model

from tcu_ros.api import Mission, Scenario, Section


class Weather(Section):
    rain_mm: float = 0.0


class LaterMission(Mission):
    def to_json(self):
        content = json.loads(super().to_json())
        content["clusters"]["colour"] = ["red"] * len(self.clusters)
        return json.dumps({"roads": []} | content | {"version": content["version"] + 1})


def with_new_keys(mission, **dock_keys):
    """The new keys are the section `weather`, and `dock.lights`, which is false by default."""
    dock = create_model("Dock", __base__=type(mission.scenario.dock), lights=(bool, False))
    later = create_model(
        "Scenario", __base__=Scenario, dock=(dock, dock()), weather=(Weather, Weather())
    )
    settings = mission.scenario.model_dump(mode="json")
    settings["dock"] |= dock_keys
    parts = {each.name: getattr(mission, each.name) for each in fields(mission) if each.init}
    return LaterMission(**parts | {"scenario": later.model_validate(settings)})

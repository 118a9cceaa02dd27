"""The settings that bring real readings in, keep them, and hand them out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from tcu_ros.model.parameters import Section

if TYPE_CHECKING:
    from tcu_ros.scenario.schema import Scenario

_Metres = Annotated[float, Field(ge=-1e6, le=1e6)]
_MQTT, _HTTP = ("mqtt", "mqtts"), ("http", "https")
_CODES = (-9999, -999.9, -999, -127, 327.67, 3276.7, 6553.5, 9999, -32768, 32767, 65535)


class Login(Section):
    """How to reach a server. A scenario is recorded and shown, so it never holds a password."""

    username: str | None = None
    password_env: str | None = Field(None, pattern=r"^[A-Za-z_]\w*$")
    """The environment variable that holds the password, or a token."""
    ca_file: str | None = None
    """The certificates that TLS trusts; null for the system's."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_password(cls, given: object) -> object:
        if isinstance(given, dict) and (
            "password" in given or any("@" in str(given.get(key)) for key in ("broker", "url"))
        ):
            raise ValueError(
                "a scenario is recorded, so it takes no password; give username, and in"
                " password_env the name of an environment variable that holds it"
            )
        return given


class Input(Login):
    """A receiver, or a network of them, that publishes readings."""

    kind: Literal["chirpstack", "things-stack", "zigbee2mqtt", "senml", "json", "ros"]
    broker: str | None = None
    """mqtt://HOST:PORT or mqtts://HOST:PORT. The kind ros has none: it is the topic `readings`."""
    value: str | None = Field(None, min_length=1)
    """The dotted path of the value in a message, such as object.moisture."""
    uav: int | None = Field(None, ge=0)
    """The UAV that carries the receiver; null for one on the ground."""
    topic: str | None = Field(None, min_length=1)
    """An MQTT filter, in place of the kind's own."""
    device: str | None = None
    """The dotted path of the sensor's id, in place of the kind's own."""
    time: str | None = None
    """The dotted path of the reading's time, in place of the kind's own."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind != "ros":
            _require_address("broker", self.broker, _MQTT)
        if self.value is None and self.kind not in ("senml", "json", "ros"):
            raise ValueError("give value: the path of the reading, such as object.moisture")
        levels = (self.topic or "").split("/")
        if "#" in levels[:-1] or any(len(each) > 1 and {*each} & {*"+#"} for each in levels):
            raise ValueError("in a topic, + stands for one whole level, and # for the last ones")
        return self


class Output(Login):
    """A place to which readings, estimates and alerts go."""

    kind: Literal["mqtt", "influxdb"]
    broker: str | None = None
    """For mqtt: mqtt://HOST:PORT or mqtts://HOST:PORT."""
    topic: str = Field("tcu", pattern=r"^[^#+$/\x00][^#+\x00]*$")
    """For mqtt: what its topics begin with."""
    discovery: bool = True
    """For mqtt: whether to announce each sensor to Home Assistant."""
    url: str | None = None
    """For influxdb: http://HOST:PORT or https://HOST:PORT."""
    database: str = Field("tcu", min_length=1)
    """For influxdb: it is created if it is missing."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind == "mqtt":
            _require_address("broker", self.broker, _MQTT)
        else:
            _require_address("url", self.url, _HTTP)
        return self


class Readings(Section):
    """Real readings: where they come from, where they are kept, and where they go."""

    inputs: tuple[Input, ...] = ()
    """Receivers, such as {kind: chirpstack, broker: 'mqtt://localhost', value: object.level}."""
    store: str | None = None
    """An SQLite file; null for one in $ROS_HOME/tcu_ros, if there are inputs or outputs."""
    outputs: tuple[Output, ...] = ()
    """Such as {kind: influxdb, url: 'http://localhost:8086'}."""
    estimate_period_s: float = Field(60.0, ge=0.1)
    """How often the estimates go to the outputs."""
    codes: tuple[float, ...] = _CODES
    """Values by which a sensor says that it has failed. They are kept, and not believed."""
    overdue_s: float | None = Field(None, gt=0)
    """A sensor this old is overdue; null for three of its usual gaps."""
    stuck_readings: int = Field(24, ge=2)
    """A sensor that repeats one value so many times is stuck."""

    @property
    def is_used(self) -> bool:
        return bool(self.inputs or self.outputs or self.store)


class Gateway(Section):
    """A receiver on a mast."""

    position_m: tuple[_Metres, _Metres, Annotated[float, Field(gt=0, le=1000)]]
    """[east, north, height above the ground]."""


def has_real_readings(scenario: Scenario) -> bool:
    """Whether a launch hears real sensors. It then has no truth, and emulates no sample."""
    radios = [each.radio for each in scenario.swarm.autopilots.values()]
    return bool(scenario.readings.inputs) or radios.count("external") == scenario.swarm.uavs > 0


def receiving_uavs(scenario: Scenario) -> set[int]:
    """Those that carry a receiver: all, unless the real inputs name some."""
    named = {each.uav for each in scenario.readings.inputs if each.uav is not None}
    return named or set(range(scenario.swarm.uavs))


def readings_conflicts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    inputs, uavs = scenario.readings.inputs, scenario.swarm.uavs
    for index, each in enumerate(inputs):
        if each.uav is not None and each.uav >= uavs:
            yield f"readings.inputs.{index}.uav", f"there is no UAV {each.uav}; they count from 0"
    if inputs and scenario.sources.replay:
        yield "sources.replay", "real inputs have no replayed truth; give sources.fit instead"
    if inputs and scenario.connectivity.mode == "ferry":
        yield "connectivity.mode", "a ferry's receiver is always emulated; use connected"
    if not uavs and (scenario.dock.pads or scenario.connectivity.mode == "ferry"):
        yield "swarm.uavs", "a dock or a ferry needs a UAV; raise it, or leave those out"


def _require_address(key: str, address: str | None, schemes: tuple[str, str]) -> None:
    try:
        parts = urlsplit(address or "")
        is_good = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_good = False
    if not is_good:
        raise ValueError(f"give {key} as {schemes[0]}://HOST:PORT or {schemes[1]}://HOST:PORT")

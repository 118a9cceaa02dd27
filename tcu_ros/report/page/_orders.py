"""An order as the page sends it, in JSON."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from tcu_ros._changes import check_form
from tcu_ros.errors import InputError
from tcu_ros.orders import Order, OrderKind
from tcu_ros.scenario.mission import Mission

_KINDS = {kind.name.lower(): kind for kind in OrderKind}


class _Form(BaseModel):
    """The fields of `msg/Order.msg`, with the kind by its name."""

    model_config = ConfigDict(strict=True, extra="forbid")

    kind: str
    id: str = ""
    uavs: list[int] = []
    name: str = ""
    position_m: list[float] = []
    weight: list[float] = []
    enabled: list[bool] = []
    device: str = ""
    corners_m: list[float] = []
    wind_mps: float = 0.0


def read_order(mission: Mission, content: Any) -> Order:
    """Raises InputError if it is malformed."""
    if not isinstance(content, dict):
        raise InputError('an order is an object, such as {"kind": "land"}')
    try:
        fields = _Form.model_validate(content).model_dump()
    except ValidationError as error:
        found = (f"{each['loc'][0]!s:.40}: {each['msg'].lower()}" for each in error.errors())
        raise InputError("; ".join(dict.fromkeys(found))) from None
    if (kind := _KINDS.get(fields.pop("kind"))) is None:
        raise InputError(f"kind: give one of {', '.join(_KINDS)}")
    check_form(mission, order := Order(kind, source="the page", **fields))
    return order

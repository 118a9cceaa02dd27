"""A small site with real inputs, and the messages of its sensors."""

from contextlib import closing, contextmanager
from datetime import UTC, datetime

from support.ros_graph import wait_until
from tcu_ros.api import load_mission
from tcu_ros.connectors._service import ReadingService
from tcu_ros.files._store import Store

ODD = '=a,b c/+#"\\ d'
EUIS = {"north": "d1d1e80000000032", "south": "0000000000000e10", ODD: "a84041000181c061"}
SITES = """name,device,x,y,mean,theta,sigma
FC,,0,0,,,
north,D1-D1-E8-00-00-00-00-32,10,90,20,0.0001,0.02
south,0000000000000e10,30,-60,20,0.0001,0.02
"'=a,b c/+#""\\ d",a84041000181c061,70,20,20,0.0001,0.02
"""


def site_settings(folder, inputs, **readings):
    (folder / "sites.csv").write_text(SITES)
    return {
        "deployment.sites": str(folder / "sites.csv"),
        "swarm.uavs": 0,
        "readings.inputs": inputs,
        "readings.store": str(folder / "store.sqlite"),
    } | {f"readings.{key}": value for key, value in readings.items()}


def site(folder, inputs=({"kind": "ros"},), **readings):
    return load_mission(settings=site_settings(folder, inputs, **readings))


def chirpstack(broker):
    return {"kind": "chirpstack", "broker": broker.url, "value": "object.level"}


def uplink(name, time_s, value, count=0, **more):
    """The topic and the event of ChirpStack 4."""
    event = {"deviceInfo": {"devEui": EUIS.get(name, name)}, "object": {"level": value}}
    event |= {"time": datetime.fromtimestamp(time_s, UTC).isoformat(), "fCnt": count}
    return f"application/1/device/{EUIS.get(name, name)}/event/up", event | more


def history(folder):
    with closing(Store(folder / "store.sqlite")) as store:
        return list(store.history())


@contextmanager
def serving(mission, said=None, wait=True):
    """The service of a readings node. What it would log goes into `said`."""
    say = (said if said is not None else []).append
    service = ReadingService(mission, mission.scenario.readings.store, "a mission", say)
    service.start()
    try:
        wait_until(lambda: not (wait and any(each.broker.problem for each in service.receivers)))
        yield service
        assert service.is_alive()
    finally:
        service.close()

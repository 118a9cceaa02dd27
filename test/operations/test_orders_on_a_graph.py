"""Orders through the service of a real graph, across restarts and an edited site file."""

import json
import signal
import time
from contextlib import contextmanager

import pytest
from geometry_msgs.msg import Vector3Stamped

from support.docks import DOCKED
from support.operations import all_down, any_active, box
from support.readings import chirpstack, history, site_settings, uplink
from support.ros_graph import NO_OBSERVERS, PATIENT, Domain, wait_until
from support.servers import Mosquitto
from tcu_ros.api import MissionError, Order, OrderKind
from tcu_ros.report.recording.playback import Playback
from tcu_ros.ros import topics
from tcu_ros.ros.client import MissionClient

ENDLESS = PATIENT | DOCKED | {"mission.slots": None, "swarm.uavs": 2, "real_time_factor": 60}
ASLEEP = {"planner.name": "patrol", "radio.model": "ieee802154", "sources.send_period_s": 20}
ASLEEP |= {"sources.min_payload_bits": 256, "swarm.battery_j": 1e7}


def texts(settings):
    named = {"planner" if key == "planner.name" else key: v for key, v in settings.items()}
    return {key: v if type(v) is str else json.dumps(v) for key, v in named.items()}


@pytest.fixture
def domain(monkeypatch):
    with Domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain.id))
        yield domain


def until(client, condition):
    return wait_until(lambda: condition(schedule := client.schedule()) and schedule)


def test_orders_hold_when_confirmed_and_outlive_every_node(domain):
    outside = domain.outsider()
    wind = {"operations.max_wind_mps": 8, "operations.calm_s": 40}
    nodes = domain.graph(texts(ENDLESS | ASLEEP | wind))
    with MissionClient(timeout_s=150) as client:
        client.wait_for_slot(3)
        client.add_sensor("well", [50, 350])
        assert client.mission.clusters.names[-1] == client.orders()[0].name == "well"
        client.set_sensor("cluster1", enabled=False)
        client.add_no_fly(box(380, 20, 15), name="barn")
        with pytest.raises(MissionError, match=r"add_no_fly is refused: .*pad"):
            client.add_no_fly(box(*client.mission.pads[0, :2], 5))
        wait_until(lambda: 5 in [frame.cluster for frame in client.status().frames])
        client.give(land := Order(OrderKind.LAND, id="rain"))
        before = client.schedule()
        assert not any_active(before)

        nodes.kill(*nodes.processes)
        for name in nodes.processes:
            nodes.start(name)
        after = until(client, lambda s: s.slot > before.slot + 20 and all_down(s))
        assert after.orders == before.orders
        client.resume()
        client.give(land)  # It has been carried out, so it is only answered.
        until(client, any_active)

        gust = Vector3Stamped()
        gust.vector.x, gust.vector.y = 6.0, -8.0
        station = outside.publisher(topics._WIND)
        wait_until(lambda: station.publish(gust) or client.schedule().grounded, poll_s=0.2)
        assert "the wind is 10 m/s" in until(client, all_down).grounded
        client.report_wind(2)
        until(client, any_active)
        client.return_home()
        summary = client.wait_until_over()
    assert set(nodes.wait().values()) == {0}
    assert (summary["ended"], summary["clusters"], summary["breach_slots"]) == ("returned", 6, 0)


def test_an_order_is_not_confirmed_with_no_scheduler_but_stands(domain):
    nodes = domain.graph(texts(ENDLESS | {"patience_s": 0.3}))
    with MissionClient(timeout_s=150) as client:
        client.wait_for_slot(1)
        nodes.kill("scheduler")
        with pytest.raises(MissionError, match="stands, but is not in force yet"):
            client.set_sensor("cluster0", weight=7)
        nodes.kill("monitor")
        nodes.start("monitor")
        nodes.start("scheduler")
        assert until(client, lambda s: s.orders).orders[0].weight == (7,)


def test_an_order_that_reaches_no_uav_is_not_confirmed_however_often_it_is_sent(domain):
    lost = {"swarm.uavs": 1, "swarm.failures": [{"uav": 0, "slot": 2}], "swarm.battery_j": 1e8}
    domain.graph(texts(ENDLESS | lost | {"patience_s": 0.3}))
    with MissionClient(timeout_s=150) as client:
        client.wait_for_slot(4)
        with pytest.raises(MissionError, match="not in force yet: uav0 is silent"):
            client.land()


def test_a_launch_resumes_with_an_edited_site_file_and_continues_its_recording(domain, tmp_path):
    sites, path = tmp_path / "sites.csv", tmp_path / "a.mcap"
    settings = {k: v for k, v in ENDLESS.items() if k not in ("deployment.clusters", "area.side_m")}
    settings |= {"deployment.sites": str(sites), "record": str(path), "swarm.uavs": 1}
    words = [f"{key}:={text}" for key, text in texts(settings).items()]

    @contextmanager
    def flying(rows, *more):
        sites.write_text(f"name,x,y,weight\nFC,0,0,\n{rows}")
        launch = domain.launch("nominal", *words, *NO_OBSERVERS, *more)
        with MissionClient(timeout_s=150) as client:
            client.wait_for_slot(client.status().slot + 3)
            yield client
            client.wait_for_slot(client.status().slot + 3)
        launch.process.send_signal(signal.SIGINT)
        launch.wait()

    with flying("a,100,0,1\nb,0,100,1\nc,100,100,1\n") as client:
        client.set_sensor("a", weight=5)
    first = path.read_bytes()
    with flying("d,900,50,2\nb,0,150,1\na,100,0,1\n", "resume:=true", "overwrite:=true") as client:
        wait_until(lambda: client.status().age[3:].tolist() == [1])
        clusters = client.mission.clusters
    assert (clusters.names, clusters.weight.tolist()) == (tuple("abcd"), [5, 1, 1, 2])
    assert (clusters.switched_off, clusters.positions[1, 1]) == ((2,), 150)
    assert path.read_bytes() == first
    playback = Playback(path)
    slots = [slot.schedule.slot for slot in playback]
    assert playback.summary()["restarts"] == 0
    assert slots == list(range(len(slots)))
    assert [(o.name, o.source) for o in playback.orders()] == [
        ("a", "a client"),
        *((name, "the site file") for name in "dbc"),
    ]
    assert all(abs(order.time_s - time.time()) < 86_400 for order in playback.orders())


def test_a_real_sensor_that_is_added_is_heard_stored_and_kept_over_a_restart(domain, tmp_path):
    device = "00000000000000aa"
    with Mosquitto(tmp_path / "mqtt") as broker:
        settings = site_settings(tmp_path, [chirpstack(broker.start())])
        settings |= {"mission.slots": None, "real_time_factor": 10, "sources.send_period_s": 60}
        nodes = domain.graph(texts(settings | PATIENT | {"radio.model": "lora"}))
        with MissionClient(timeout_s=150) as client:
            client.add_sensor("well", [5, 5], device=device, mean=20)
            broker.publish([uplink(device, time.time() - 61, 21.0, 1)])
            wait_until(lambda: any(client.status().estimate[3:] > 20.5))
            nodes.kill("readings", "fusion")
            broker.publish([uplink(device, sent_s := round(time.time()), 21.25, 2)])
            nodes.start("readings")
            nodes.start("fusion")
            wait_until(lambda: client.status().last_sent_s[3] == sent_s)
            assert client.status().gaps_learned[3] == 1
    assert [(row.name, row.value) for row in history(tmp_path)] == [("well", 21), ("well", 21.25)]

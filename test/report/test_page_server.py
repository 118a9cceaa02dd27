"""The live page's server and its store, with no ROS."""

import json
import socket
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection

import pytest

from tcu_ros.api import Flight, load_mission
from tcu_ros.orders import Order, OrderKind
from tcu_ros.report.page._orders import read_order
from tcu_ros.report.page.live import MOST_SLOTS, LiveMission
from tcu_ros.report.page.server import PageServer


@pytest.fixture(scope="module")
def mission():
    return load_mission(planner="tcu-fast", slots=10_000)


@pytest.fixture(scope="module")
def first(mission):
    return Flight(mission).step()


def feed(live, first, slots, **changes):
    for slot in slots:
        live.add(replace(first.schedule, slot=slot, **changes))
        live.add(replace(first.status, slot=slot + 1))


def started(mission, first):
    live = LiveMission(mission, 1.0)
    live.add(first.status)
    return live


def request(server, method="GET", path="/", body=None, **headers):
    connection = HTTPConnection(*server.server_address, timeout=60)
    connection.request(method, path, body, headers)
    return closing(connection.getresponse())


def status(server, *arguments, **headers):
    with request(server, *arguments, **headers) as response:
        return response.status


def test_it_keeps_only_the_latest_slots_but_sums_up_all_and_remembers_a_lost_uav(mission, first):
    live = started(mission, first)
    feed(live, first, [0], state=first.schedule.state + [0, 0, 1, 0])  # noqa: RUF005
    feed(live, first, range(1, MOST_SLOTS + 50), deadline_missed=True)
    update = json.loads(next(live.follow(0)))
    assert [frame["slot"] for frame in update["frames"]] == list(range(50, MOST_SLOTS + 50))
    assert update["summary"]["deadline_misses"] == MOST_SLOTS + 49
    assert update["events"][0][:2] == [0, "UAV lost"]
    assert len(update["events"]) == 102


def test_a_follower_gets_each_slot_once_in_whatever_way_the_topics_interleave(mission, first):
    live = started(mission, first)
    updates = live.follow(0)
    assert json.loads(next(updates))["phase"] == "waiting"
    for slot in (1, 2, 2, 3):
        live.add(replace(first.status, slot=slot))
    for slot in (0, 1, 1):
        live.add(replace(first.schedule, slot=slot))
    assert [frame["slot"] for frame in json.loads(next(updates))["frames"]] == [0, 1]
    for slot in (3, 2):  # Slot 2 passed with no schedule, which then came late.
        live.add(replace(first.schedule, slot=slot, fallback=True))
    live.finish()
    (last,) = map(json.loads, updates)
    assert (last["phase"], [frame["slot"] for frame in last["frames"]]) == ("ended", [3])
    assert last["events"] == [
        [3, "no plan", "no schedule was heard in the 1 s before"],
        [3, "fallback", "tcu-fast steps in as the fallback"],
    ]


def test_it_is_read_only_and_answers_only_to_a_local_name(mission, first):
    with closing(PageServer(started(mission, first), "127.0.0.1", 0)) as server:
        assert status(server) == status(server, Host="localhost:1") == 200
        assert status(server, "POST") == status(server, "PUT", "/events") == 501
        assert status(server, path="/../package.xml") == 404
        assert status(server, path="/events", Host="rebound.invalid") == 403


@pytest.fixture
def desk(mission, first):
    """A server, the orders that got through it, and a function that posts as the page does."""
    given = []

    def post(content, **changes):
        headers = {"Origin": server.url.rstrip("/"), "Authorization": f"Bearer {server.token}"}
        headers = {name: value for name, value in (headers | changes).items() if value}
        body = content if isinstance(content, str) else json.dumps(content)
        with request(server, "POST", "/orders", body, **headers) as response:
            return response.status, response.read().decode()

    def give(content):
        given.append(read_order(mission, content))
        return {"outcome": "in force"}

    with closing(PageServer(started(mission, first), "127.0.0.1", 0, give)) as server:
        yield server, given, post


def test_an_order_needs_the_token_and_the_page_s_own_origin(desk):
    server, given, post = desk
    order = {"kind": "land", "uavs": [1], "id": "rain"}
    for token in (None, "Bearer", "Bearer guess", f"Bearer {server.token}x", "Bearer å"):
        assert post(order, Authorization=token)[0] == 401
    for origin in (None, "null", "http://other.invalid", "http://127.0.0.1:1"):
        assert post(order, Origin=origin)[0] == 403
    assert post(order, Host="rebound.invalid", Origin="http://rebound.invalid")[0] == 403
    assert given == []
    assert post(order)[0] == 200
    assert given == [Order(OrderKind.LAND, "rain", (1,), source="the page")]
    for path in ("/", "/events"):
        with request(server, path=path) as response:
            assert server.token.encode() not in (
                response.read() if path == "/" else response.readline()
            )


def test_a_malformed_order_is_answered_with_its_fault(desk):
    _, given, post = desk
    sensor = {"kind": "add_sensor", "name": "well"}
    for content, fault in (
        ("{", "not JSON"),
        ([], "an order is an object"),
        ({"kind": "dance"}, "kind: give one of hold, resume"),
        ({"kind": "land", "uav": 1}, "uav: extra"),
        ({"kind": "land", "uavs": [True]}, "uavs: input should be a valid integer"),
        ({"kind": "land", "uavs": [70_000]}, "there is no UAV 70000"),
        (sensor | {"position_m": [1, None]}, "position_m: input should be a valid number"),
        (sensor | {"position_m": [1, float("nan")]}, "must be a finite number"),
        ({"kind": "add_no_fly", "corners_m": [0, 0, 1, 1]}, "the new no-fly zone"),
    ):
        code, text = post(content)
        assert (code, fault in text) == (400, True), text
    assert given == []


def test_a_stall_leaves_two_events_and_ages_the_readings(mission, first):
    now_s = [0.0]
    live = LiveMission(mission, 1.0, clock=lambda: now_s[0])

    def fly(slot):
        live.add(
            replace(
                first.status,
                slot=slot,
                age=first.status.age + max(slot - 1, 0),
                time_s=1e9 + now_s[0],
            )
        )
        live.add(replace(first.schedule, slot=slot))

    for slot, quiet_s in enumerate([1, 1, 60, 1, 1]):
        fly(slot)
        live.hear_node("fusion")
        for _ in range(quiet_s):
            now_s[0] += 1
            live.hear_node("scheduler")
            live.check_pulse()
    update = json.loads(next(live.follow(0)))
    assert [text for _, kind, text in update["events"] if kind == "stall"] == [
        "nothing comes from the mission; no answer from fusion",
        "the mission goes on, after 1 min in which nothing came",
    ]
    assert "age_s" not in update["frames"][2]["sensors"]
    assert set(update["frames"][3]["sensors"]["age_s"]) == {62}


def test_a_stalled_or_closed_browser_holds_up_neither_the_mission_nor_another(mission, first):
    live = started(mission, first)
    with closing(PageServer(live, "127.0.0.1", 0)) as server, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(server.server_address)
        stalled.sendall(b"GET /events HTTP/1.0\r\nHost: localhost\r\n\r\n")
        assert stalled.recv(12) == b"HTTP/1.0 200"
        assert status(server, path="/events") == 200
        feed(live, first, range(40), notes=("x" * 150_000,))  # More than a socket buffers.
        with request(server, path="/events") as response:
            update = json.loads(response.readline().removeprefix(b"data: "))
    assert update["frames"][-1]["slot"] == 39

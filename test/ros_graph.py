"""Real ROS graphs for tests, each on a DDS domain of its own that stays on this machine.

    with Domain() as domain:
        outside = domain.outsider()
        schedules = outside.listen(topics.SCHEDULE)
        launch = domain.launch("planner:=tcu-fast", "slots:=5")    # the real `tcu launch`
        wait_until(lambda: schedules)
        assert launch.wait() == 0

`domain.graph(...)` starts the same nodes with no launcher. It forks them from a Python that has
done the imports, which saves most of the start-up time, and lets a test kill and start each one.
"""

import importlib
import multiprocessing
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from tcu_ros.nodes import graph, launcher, topics
from tcu_ros.nodes.arguments import read_arguments
from tcu_ros.sim.summary import TIMING_KEYS

PATIENCE_S = 150.0
NO_OBSERVERS = "page:=false", "markers:=false"
TCU = [sys.executable, "-m", "tcu_ros"]

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        *(f"tcu_ros.nodes.{name}" for name in ("monitor", "fusion", "scheduler", "emulator")),
        "tcu_ros.nodes.bridge",
        "tcu_ros.nodes.launcher",
        "tcu_ros.planning.fast.planner",
        "pytest",
    ]
)


def wait_until(condition, timeout_s=PATIENCE_S, poll_s=0.02):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s:g} s"
        time.sleep(poll_s)
    return value


def without_timings(summary):
    return {key: value for key, value in summary.items() if key not in TIMING_KEYS}


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Domain(ExitStack):
    """A ROS_DOMAIN_ID that no other test holds. On exit it ends all that was started through it."""

    def __init__(self):
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        claim = self.enter_context(socket.socket(socket.AF_UNIX))
        for offset in range(100):
            self.id = 1 + (os.getpid() + offset) % 100
            with suppress(OSError):
                claim.bind(f"\0tcu_ros_tests/{self.id}")
                break
        self.env = os.environ | {
            "ROS_DOMAIN_ID": str(self.id),
            "ROS_LOG_DIR": str(self.folder / "log"),
        }

    def start(self, *command, **options):
        return self.enter_context(Program(self, command, **options))

    def launch(self, *arguments, **options):
        return self.start(*TCU, "launch", *arguments, **options)

    def graph(self, arguments=None, without=()):
        """The monitor and the essential nodes for these launch arguments, a dict."""
        nodes = self.enter_context(Graph(self, arguments or {}))
        for name in nodes.processes:
            if name not in without:
                nodes.start(name)
        return nodes

    def outsider(self, namespace="/"):
        return self.enter_context(Outsider(self, namespace))

    def new_file(self):
        handle, name = tempfile.mkstemp(dir=self.folder)
        os.close(handle)
        return Path(name)


class Log:
    """A file that processes append to. Its text stays readable after `keep`, once it is gone."""

    def __init__(self, domain):
        self.path, self._kept = domain.new_file(), None

    def read(self):
        return self.path.read_text(errors="replace") if self._kept is None else self._kept

    def keep(self):
        self._kept = self.read()
        print(self._kept)  # pytest shows it if the test fails.


class Program:
    """A command, whose output can be read while it runs."""

    def __init__(self, domain, command, env=None, **options):
        self._out, self._err = Log(domain), Log(domain)
        with self._out.path.open("ab") as out, self._err.path.open("ab") as err:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                env=env or domain.env,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
                **options,
            )

    @property
    def stdout(self):
        return self._out.read()

    @property
    def stderr(self):
        return self._err.read()

    def pids(self):
        """Of a `tcu launch`: each node's process id, the newest if it was started again."""
        return {name: int(pid) for name, pid in re.findall(r"(\w+) \[(\d+)\]", self.stderr)}

    def wait(self, timeout_s=PATIENCE_S):
        return self.process.wait(timeout_s)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(20)
            self.process.kill()  # Its nodes notice that, and exit.
            self.process.wait()
        self._out.keep()
        self._err.keep()


class Graph:
    """Nodes in processes of their own, with nobody to start them again but the test."""

    def __init__(self, domain, arguments):
        texts = {"planner": "tcu-fast"} | {name: str(value) for name, value in arguments.items()}
        self.launch = read_arguments(texts)
        self.mission = self.launch.mission
        self.processes = {process.name: process for process in graph.essential(self.mission)}
        self.processes["monitor"] = graph.monitor(self.launch, observers=[])
        self._env, self._log, self._handles = domain.env, Log(domain), {}

    @property
    def output(self):
        """Standard output and error of all the nodes."""
        return self._log.read()

    def start(self, name, *ros_arguments, before=None):
        """`before` is a function of a test helper, which the new process calls first."""
        process = self.processes[name]
        words = launcher.command(process, self.launch)
        argv = [name, *words[words.index("--ros-args") :], *ros_arguments]
        arguments = process.executable, argv, self._env, self._log.path, before
        self._handles[name] = _FORKS.Process(target=_run_node, args=arguments, daemon=True)
        self._handles[name].start()

    def pid(self, name):
        return self._handles[name].pid

    def signal(self, name, signum):
        assert self._handles[name].is_alive(), f"{name} has already exited"
        os.kill(self.pid(name), signum)

    def kill(self, name):
        self.signal(name, signal.SIGKILL)
        self._handles[name].join()

    def dead(self):
        return [name for name, handle in self._handles.items() if not handle.is_alive()]

    def wait(self, timeout_s=PATIENCE_S):
        """Each node's exit code, once all have exited."""
        wait_until(lambda: len(self.dead()) == len(self._handles), timeout_s)
        return {name: handle.exitcode for name, handle in self._handles.items()}

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for handle in self._handles.values():
            handle.terminate()  # Killing them would leave DDS's files in /dev/shm.
        for handle in self._handles.values():
            handle.join(5)
            handle.kill()
            handle.join()
        self._log.keep()


def _run_node(executable, argv, env, log, before):
    os.environ.update(env)
    stream = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(stream, 1)
    os.dup2(stream, 2)
    sys.argv = [*argv, "-p", f"launcher_pid:={os.getppid()}"]
    if before is not None:
        before()
    sys.exit(importlib.import_module(f"tcu_ros.nodes.{executable}").main())


class Outsider:
    """A node in the test's own process, which knows the graph only by its topics and services."""

    def __init__(self, domain, namespace):
        self._context = rclpy.Context()
        handlers = SignalHandlerOptions.NO
        os.environ.setdefault("ROS_LOG_DIR", str(Path(tempfile.gettempdir(), "tcu_ros_test_log")))
        rclpy.init(
            args=[], context=self._context, domain_id=domain.id, signal_handler_options=handlers
        )
        self.node = rclpy.create_node("outsider", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._is_open, self._publishers, self._clients = True, {}, {}
        self.diagnostics = {}
        """The newest DiagnosticStatus of each name."""
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics)
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def subscribe(self, topic, callback, qos=None):
        self.node.create_subscription(topic.type, topic.name, callback, qos or topic.complete)

    def listen(self, topic, qos=None):
        """A list that fills with the topic's messages."""
        heard = []
        self.subscribe(topic, heard.append, qos)
        return heard

    def publisher(self, topic):
        if topic.name not in self._publishers:
            self._publishers[topic.name] = self.node.create_publisher(
                topic.type, topic.name, topic.qos
            )
        return self._publishers[topic.name]

    def call(self, service):
        """Call a Trigger service, and return its response."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(Trigger, service)
        assert self._clients[service].wait_for_service(PATIENCE_S)
        future = self._clients[service].call_async(Trigger.Request())
        wait_until(future.done)
        return future.result()

    def diagnosis(self, name, level=None):
        """Wait for an entry of /diagnostics, such as "scheduler: swarm", at this level."""

        def found():
            status = self.diagnostics.get(name)
            return status if status and level in (None, status.level) else None

        return wait_until(found)

    def _on_diagnostics(self, message):
        self.diagnostics.update({status.name: status for status in message.status})

    def _spin(self):
        while self._is_open:
            self._executor.spin_once(0.05)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._is_open = False
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()


def values(status):
    """A DiagnosticStatus's values, as a dict."""
    return {pair.key: pair.value for pair in status.values}

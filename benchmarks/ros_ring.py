"""A lockstep cycle of powered-descent beside a bare ring of four rclpy processes.

bin/run python benchmarks/ros_ring.py [ROUNDS]
"""

import multiprocessing
import os
import sys
import time
from multiprocessing.queues import Queue
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from lander_core.loading import dump_scenario, load_scenario
from lander_core.signals import CYCLE_S
from lander_ros import graph
from lander_tools.api import fly
from lander_tools.engines.ros.engine import fly_and_report
from lander_tools.engines.ros.processes import supervised

LAPS = 2000
WARM_UP_LAPS = 100
RING = 4


def ring_member(index: int, namespace: str, domain: int | None, events: bool, laps: Queue) -> None:
    """Pass one Odometry message on. The first member starts it, and times its laps."""
    import rclpy
    from nav_msgs.msg import Odometry
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.experimental import EventsExecutor

    os.setsid()  # as the nodes do, since Linux shares a busy machine out by session
    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"], domain_id=domain)
    node = rclpy.create_node(f"ring_{index}", namespace=namespace)
    publisher = node.create_publisher(Odometry, f"link_{(index + 1) % RING}", 10)
    times: list[float] = []

    def relay(message: Odometry) -> None:
        times.append(time.perf_counter())
        publisher.publish(message)

    node.create_subscription(Odometry, f"link_{index}", relay, 10)
    while not publisher.get_subscription_count():
        time.sleep(0.05)
    if index == 0:
        publisher.publish(Odometry())
    executor = EventsExecutor() if events else SingleThreadedExecutor()
    executor.add_node(node)
    while len(times) <= WARM_UP_LAPS + LAPS:
        # As `rclpy.spin` runs the default executor, and as the nodes run the other.
        executor.spin_once(0.1 if events else None)
    if index == 0:
        laps.put((times[-1] - times[WARM_UP_LAPS]) / LAPS)
    time.sleep(0.5)  # for the last message to arrive


def ring_lap_s(events: bool) -> float:
    context = multiprocessing.get_context("spawn")
    laps = context.Queue()
    with supervised(()) as place:
        members = [
            context.Process(
                target=ring_member, args=(index, place.namespace, place.domain, events, laps)
            )
            for index in range(RING)
        ]
        for member in members:
            member.start()
        try:
            return laps.get(timeout=300)
        finally:
            for member in members:
                member.join(timeout=2)
                member.kill()


def flight_cycle_s(file: Path, record: bool) -> tuple[float, dict[graph.Role, dict[str, Any]]]:
    """Wall time of a cycle, after the same warm-up as the ring's."""
    marks: dict[int, float] = {}

    def note(time_s: float, *_: object) -> None:
        if (cycle := round(time_s / CYCLE_S)) >= WARM_UP_LAPS:
            marks.setdefault(cycle, time.perf_counter())

    with TemporaryDirectory() as folder:
        reports = fly_and_report(file, None, None, Path(folder) / "bag" if record else None, note)
    first, last = min(marks), max(marks)
    return (marks[last] - marks[first]) / (last - first), reports


def main(rounds: int = 3) -> None:
    os.environ.update(graph.discovery_setting())
    scenario = load_scenario("powered-descent")
    fly(scenario)  # compiles the kernels
    rows: dict[str, list[float]] = {}
    with TemporaryDirectory() as folder:
        file = Path(folder) / "scenario.yaml"
        file.write_text(dump_scenario(scenario))
        for _ in range(rounds):
            rows.setdefault("bare ring", []).append(ring_lap_s(events=False))
            rows.setdefault("bare ring, events executor", []).append(ring_lap_s(events=True))
            rows.setdefault("lockstep cycle, recorded", []).append(flight_cycle_s(file, True)[0])
            cycle_s, reports = flight_cycle_s(file, False)
            rows.setdefault("lockstep cycle", []).append(cycle_s)

    print(f"{f'Wall time, median of {rounds}':<30}{'ms':>8}{'x bare ring':>14}")
    for name, values in rows.items():
        ratio = median(values) / median(rows["bare ring"])
        print(f"{name:<30}{median(values) * 1e3:>8.2f}{ratio:>14.2f}")
    print(f"\n{'Compute time of a cycle':<30}{'median ms':>10}{'p99 ms':>10}{'p99 of 200 ms':>16}")
    for role, report in reports.items():
        middle, worst = report["compute_median_ms"], report["compute_p99_ms"]
        print(f"{role.executable:<30}{middle:>10.3f}{worst:>10.3f}{worst / 1e3 / CYCLE_S:>16.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

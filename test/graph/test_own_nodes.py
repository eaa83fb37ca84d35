"""The test plays a user's node: a careless one, or one that dies and comes back."""

import pytest

from lander_core.errors import ComponentError
from lander_core.loading import load_scenario
from lander_ros import graph
from lander_ros.wire import topics
from lander_ros.wire.checks import first_fault
from lander_ros.wire.messages import read_stamp
from lander_tools.bags.reader import Bag

OTHERS = {graph.SIMULATOR: {}, graph.NAVIGATION: {}, graph.CONTROL: {}}


def guide(user, change=lambda estimate, guidance: None):
    """Answer each estimate with a Guidance as it is constructed, but for the thrust."""
    from lander_msgs.msg import Estimate, Guidance

    def answer(estimate):
        guidance = Guidance(thrust_n=12_000.0, q_inertial_body_xyzw=estimate.q_inertial_body_xyzw)
        guidance.header.stamp = estimate.header.stamp
        change(estimate, guidance)
        publisher.publish(guidance)

    subscription = user.node.create_subscription(Estimate, "estimate", answer, 10)
    publisher = user.publisher(topics.GUIDANCE)
    return subscription, publisher


def test_messages_as_constructed_are_obeyed_and_a_restart_loses_no_cycle(probe, hop, tmp_path):
    roles = OTHERS | {graph.RECORDER: {"bag": str(tmp_path / "bag")}}
    user = probe(roles, hop, replaced=[graph.GUIDANCE])
    truths, result = user.collect(topics.TRUTH), user.collect(topics.RESULT)
    subscription, publisher = guide(user)
    user.spin_until(lambda: len(truths) > 10)
    user.node.destroy_subscription(subscription)
    user.node.destroy_publisher(publisher)
    user.spin_for(1.0)
    assert not result
    guide(user)
    user.spin_until(lambda: result and len(truths) == result[0].cycles)
    assert truths[-1].thrust_n == pytest.approx(12_000.0, rel=0.01)
    figures = dict(zip(result[0].metric_names, result[0].metric_values, strict=True))
    assert figures["miss_m"] == pytest.approx(figures["distance_m"], abs=1e-3)
    user.spin_until((tmp_path / "bag" / "metadata.yaml").exists)
    counts = Bag(tmp_path / "bag").counts
    assert {counts[f"/{topic.name}"] for topic in topics.PER_CYCLE} == {result[0].cycles}
    assert counts["/sensors/imu"] <= result[0].cycles


def wall_clock(_, guidance):
    guidance.header.stamp = type(guidance.header.stamp)(sec=1_800_000_000)


def no_stamp(_, guidance):
    guidance.header.stamp = type(guidance.header.stamp)()


def no_thrust(estimate, guidance):
    guidance.thrust_n = float("nan") if read_stamp(estimate) else 0.0


@pytest.mark.parametrize(
    ("change", "words"),
    [(wall_clock, "wrong stamp"), (no_stamp, "wrong stamp"), (no_thrust, "thrust_n is nan")],
)
def test_a_bad_answer_ends_the_flight_with_the_node_and_the_field(probe, hop, change, words):
    user = probe(OTHERS, hop, replaced=[graph.GUIDANCE])
    guide(user, change)
    with pytest.raises(ComponentError, match=f"/probe sent a bad message on guidance.*{words}"):
        user.spin_until(lambda: False)


def test_an_estimate_needs_only_its_place_and_mass_and_a_command_nothing(hop):
    from lander_msgs.msg import Command, Estimate

    vehicle = load_scenario(hop).vehicle
    assert first_fault(topics.COMMAND, Command(), vehicle) == ""
    assert Command().actuation.cutoff_s > 10.0
    estimate = Estimate(position_inertial_m=[2e6, 0.0, 0.0])
    assert first_fault(topics.ESTIMATE, estimate, vehicle).startswith("mass_kg is 0.0")
    estimate.mass_kg = 8000.0
    assert first_fault(topics.ESTIMATE, estimate, vehicle) == ""
    estimate.thrust_gain_body = [0.0, 0.0, 0.0]
    assert first_fault(topics.ESTIMATE, estimate, vehicle).startswith("thrust_gain_body is")


def test_a_first_answer_that_was_lost_is_asked_for_again(probe, hop):
    user = probe(OTHERS, hop, replaced=[graph.GUIDANCE])
    estimates = user.collect(topics.ESTIMATE)
    user.publisher(topics.GUIDANCE)
    user.spin_until(lambda: len(estimates) == 2)
    assert [read_stamp(estimate) for estimate in estimates] == [0, 0]

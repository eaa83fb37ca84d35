"""When faults begin, and what a leak does."""

import pytest

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight

# A fall from 200 m in two phases, of which the second begins at 3 s.
FALL = [
    "start={altitude_m: 200, speed_m_s: 0, uprange_m: 0, attitude_deg: [0, 90, 0]}",
    "phases=[{name: first, guidance: {plugin: coast}, until: {time_s: 3}},"
    " {name: second, guidance: {plugin: coast}, until: {time_s: 9}}]",
]


def fall(*faults):
    """The result, the faults' onsets, and the truth and samples of each cycle."""
    scenario = load_scenario("powered-descent", [*FALL, f"faults=[{', '.join(faults)}]"])
    seen = []
    result = LocalFlight(scenario).run([lambda truth, cycle, *_: seen.append((truth, cycle))])
    return result, [event.at_s for event in result.events if event.source == "fault"], seen


@pytest.mark.parametrize(
    ("trigger", "onset"),
    [
        ("at_s: 2.05", 2.2),
        ("phase: second, at_s: 1", 4.0),
        ("phase: second", 3.2),  # the sample of the phase's first cycle has been taken
        ("below_m: 180", 5.0),  # 20 m at 1.62 m/s² take 4.96 s
        ("below_m: 180, at_s: 1", 6.0),
        ("phase: second, below_m: 199", 3.2),
    ],
)
def test_a_sensor_fault_begins_at_its_trigger_and_its_event_says_when(trigger, onset):
    _, onsets, seen = fall(f"{{{trigger}, sensor: imu, mode: silent, for_s: 0.6}}")
    assert onsets == pytest.approx([onset])
    missing = [cycle.stamp_ns / 1e9 for _, cycle in seen[1:] if "imu" not in cycle.samples]
    assert missing == pytest.approx([onset, onset + 0.2, onset + 0.4])


def test_a_valve_fault_acts_in_the_first_cycle_of_its_phase():
    _, onsets, seen = fall("{phase: second, thruster: 1, mode: stuck_on}")
    burning = [truth.stamp_ns / 1e9 for truth, _ in seen if truth.propellant_kg < 7959.99]
    assert (onsets, burning[0]) == ([3.0], 3.2)


def test_a_fault_whose_trigger_never_comes_leaves_no_event():
    assert fall("{below_m: 10, sensor: imu, mode: silent}")[1] == []


def test_leaks_add_up_and_give_no_thrust():
    sound, _, before = fall()
    leaky, _, after = fall(
        "{at_s: 1, mode: leak, by: 0.5, for_s: 4}", "{phase: second, mode: leak, by: 2}"
    )
    assert leaky.propellant_kg - sound.propellant_kg == pytest.approx(0.5 * 4 + 2 * 9, abs=0.01)
    assert after[-1][0].altitude_m == pytest.approx(before[-1][0].altitude_m, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("sensor: imu, mode: silent", "faults.0.at_s: expected a time"),
        ("phase: brakng, sensor: imu, mode: silent", "faults.0.phase: .*did you mean 'braking'"),
        ("at_s: 1, mode: leak", "faults.0.by: expected the propellant lost"),
        ("at_s: 1, mode: leak, by: -1", "faults.0.by: .*at least 0"),
        ("at_s: 1, thruster: 1, mode: stuck_on, by: 2", "faults.0.by: .*has no size"),
        ("at_s: 1, mode: stuck_on", "faults.0.mode: .*needs the key thruster"),
        ("at_s: 1, thruster: 1, part: gyro, mode: stuck_on", "faults.0.part: only a sensor"),
    ],
)
def test_an_impossible_fault_is_refused_by_its_key(fault, message):
    with pytest.raises(InputError, match=message):
        load_scenario("powered-descent", [f"faults=[{{{fault}}}]"])

"""The controller and the rate filter in closed loop with the simulator, under scripted demands."""

import math
from dataclasses import replace

import numpy as np
import pytest
from transforms3d.quaternions import axangle2quat, qinverse, qmult

from lander_control.allocation.staged import Staged
from lander_control.attitude.phase_plane import PhasePlane
from lander_control.controller import Controller
from lander_core.assembly.flight_software import flight_software
from lander_core.compiled.bus import Bus
from lander_core.compiled.plain import plain
from lander_core.errors import ComponentError
from lander_core.loading import load_scenario
from lander_core.signals import Cycle, Demand, Guidance
from lander_nav.navigator import Navigator
from lander_nav.propulsion import follow_command, propulsion_state
from lander_nav.rate import rate_filter
from lander_sim.simulator import Simulator

FULL_N = 54_180.0
HIGH = ["start.altitude_m=1000000", "max_duration_s=10000", "dispersions={}"]
DELAYS = ["vehicle.measurement_delay_cycles=2", "vehicle.command_delay_cycles=2"]


def run(script, seconds, overrides=(), scenario="powered-descent", seed=None):
    """`script(time, starting attitude)` gives the demand. Returns a row for each cycle."""
    scenario = load_scenario(scenario, [*HIGH, *overrides])
    software = flight_software(scenario, seed)
    simulator, navigator = Simulator(scenario, seed), Navigator(software)
    controller, onboard, rows = Controller(software), software.onboard, []
    while simulator.truth.stamp_ns < 1e9 * seconds:
        estimate = navigator.step(simulator.cycle)
        demand = script(estimate.time_s, onboard.start.q_inertial_body)
        guidance = Guidance(estimate.stamp_ns, "test", demand, onboard.site)
        command = controller.step(estimate, guidance)
        rows.append((simulator.truth, estimate, demand, command))
        simulator.step(guidance, command)
    return rows


def angles_deg(rows):
    errors = np.array(
        [qmult(qinverse(d.q_inertial_body), t.q_inertial_body) for t, _, d, _ in rows]
    )
    return np.degrees(2 * np.arcsin(errors[:, 1:].clip(-1, 1)))


def hold(thrust_n=0.0, **fields):
    return lambda time, q: Demand(q, thrust_n, **fields)


def pitching(time, q):
    """Swings that reach 1.8 deg/s and 1 deg/s², at full thrust."""
    frequency, amplitude = 1 / 1.8, math.radians(1.8 * 1.8)
    sine, cosine = math.sin(frequency * time), math.cos(frequency * time)
    return Demand(
        qmult(q, axangle2quat([0, 0, 1], amplitude * (1 - cosine))),
        FULL_N,
        np.array([0, 0, amplitude * frequency * sine]),
        np.array([0, 0, amplitude * frequency**2 * cosine]),
    )


def one_manifold(scenario="powered-descent"):
    layout = load_scenario(scenario).vehicle.thrusters.layout
    kept = ", ".join(jet.model_dump_json() for jet in layout if jet.manifold == 1)
    return f"vehicle.thrusters.layout=[{kept}]"


def test_tracking_on_one_manifold_needs_the_disturbance_estimate():
    case = [one_manifold(), "errors.thrust_misalignment_deg=[0.3, 0]"]
    estimated = np.abs(angles_deg(run(pitching, 390, case))).max()
    ignored = np.abs(angles_deg(run(pitching, 390, [*case, "control.estimate_disturbance=false"])))
    assert estimated < 0.35 < ignored.max()


@pytest.mark.parametrize(("degrees", "reference_kg"), [(0.1, 9.6), (0.3, 28.7)])
def test_propellant_spent_against_a_misaligned_engine(degrees, reference_kg):
    rows = run(hold(FULL_N), 390, [f"errors.thrust_misalignment_deg=[{degrees}, 0]"])
    open_s = 1e-3 * sum(command.actuation.on_times_ms.sum() for *_, command in rows)
    assert open_s * 248 / (290 * 9.80665) == pytest.approx(reference_kg, rel=0.12)


@pytest.mark.parametrize("law", ["phase_plane", "proportional_derivative"])
@pytest.mark.parametrize("delays", [[], DELAYS])
def test_a_half_turn_after_a_drift(law, delays):
    def script(time, q):
        if time < 300:
            return Demand(q, hold_attitude=False, cycle_s=10.0)
        return Demand(qmult(q, axangle2quat([1, 2, 0], math.pi)))

    rows = run(
        script,
        450,
        ["start.rate_deg_s=[0.02, 0, 0.03]", f"control.attitude={{plugin: {law}}}", *delays],
    )
    assert np.abs(angles_deg(rows[-50:])).max() < 0.3
    assert not rows[-1][3].isolated_thrusters


@pytest.mark.parametrize(
    ("demand", "cycle_ns"),
    [
        (hold(hold_attitude=False, cycle_s=1.23456789012), 1_234_567_890),
        (hold(hold_attitude=False, cycle_s=math.inf), 10_000_000_000),
        (hold(hold_attitude=False, cycle_s=0.01), 200_000_000),
        (hold(1.0, hold_attitude=False, cycle_s=5.0), 200_000_000),
        (hold(cycle_s=5.0), 200_000_000),
    ],
)
def test_only_a_drift_with_the_engine_off_gets_a_long_cycle(demand, cycle_ns):
    _, _, asked, command = run(demand, 0.1, ["start.rate_deg_s=[1, 0, 0]"])[0]
    assert command.cycle_ns == cycle_ns
    assert command.actuation.on_times_ms.any() == asked.hold_attitude


@pytest.mark.parametrize(
    ("thrust_n", "throttle"), [(0.0, 0), (1.0, 0.133), (FULL_N / 2, 0.5), (1e6, 1)]
)
def test_thrust_becomes_throttle(thrust_n, throttle):
    command = run(hold(thrust_n, cutoff_s=0.05, trigger="imu"), 0.1)[0][3]
    assert (command.actuation.throttle, command.actuation.cutoff_s) == (throttle, 0.05)
    assert command.trigger == "imu"
    assert run(hold(thrust_n), 0.1, scenario="orel-slew")[0][3].actuation.throttle == 0


def test_prediction_keeps_tracking_through_the_longest_delays():
    rows = run(pitching, 60, [*DELAYS, "errors.thrust_misalignment_deg=[0.1, 0]"])
    now = [
        (t, e, pitching(1e-9 * t.stamp_ns, rows[0][2].q_inertial_body), c) for t, e, _, c in rows
    ]
    assert np.abs(angles_deg(now[50:])).max() < 0.6  # 0.8 s of lag alone would give 1.4°


def rate_errors_deg_s(rows, lag, field):
    pairs = zip(rows, rows[lag:], strict=False)
    return np.degrees([getattr(later[1], field) - row[0].rate_body for row, later in pairs])[25:]


def test_the_rate_filter_gives_the_rate_at_the_end_of_the_interval():
    rows = run(pitching, 40, ["errors.thrust_misalignment_deg=[0.3, 0.2]"])
    assert np.abs(rate_errors_deg_s(rows, 0, "rate_body")).max() < 0.003
    assert np.abs(rate_errors_deg_s(rows, 0, "mean_rate_body")).max() > 0.05


@pytest.mark.parametrize("true_hz", [1.2, 1.14, 1.26])
def test_the_rate_filter_removes_the_bending_mode(true_hz):
    def script(time, q):
        return Demand(q, delta_v_inertial=np.array([3.0, 5.0, 2.0]))

    mode = f"dispersions={{vehicle.bending.frequency_hz: {{choice: [{true_hz}]}}}}"
    rows = run(script, 80, [mode], "orel-slew", seed=1)
    scenario = load_scenario("orel-slew", ["vehicle.bending=null"])
    model, bus = propulsion_state(scenario.vehicle), Bus(scenario.vehicle, ())
    stage = rate_filter(flight_software(scenario).onboard, model.actuators)

    def unaware(actuation, mean_rate_body):
        bus.write_cycle(Cycle(0, 0, bus.record.cycle.sampled_ns + 200_000_000, {}, actuation))
        bus.record.estimate.mean_rate_body, bus.record.estimate.mass_kg = mean_rate_body, 2e4
        plain(follow_command)(model, bus.record.cycle.applied, 0.2)
        stage.run(bus)
        return bus.read_estimate().rate_body

    # A command acts one cycle late, and its effect is measured one cycle after the next.
    unfiltered = [
        unaware(sent[3].actuation, seen[1].mean_rate_body) - true[0].rate_body
        for sent, true, seen in zip(rows, rows[2:], rows[3:], strict=False)
    ]
    filtered = rate_errors_deg_s(rows, 1, "rate_body")
    assert filtered.std() < 0.25 * np.degrees(unfiltered[25:]).std()


@pytest.mark.parametrize("mode", ["silent", "nan"])
def test_attitude_survives_an_imu_outage_under_thrust(mode):
    faults = f"faults=[{{at_s: 20, sensor: imu, mode: {mode}, for_s: 5}}]"
    rows = run(pitching, 40, [faults, "errors.thrust_misalignment_deg=[0.3, 0]"], seed=1)
    assert np.abs(angles_deg(rows)).max() < 0.6
    assert not rows[-1][3].isolated_thrusters


def restless(time, q):
    """Throttle steps, shutdowns within a cycle, and restarts."""
    demand = pitching(time, q)
    thrust_n = FULL_N * [1, 0.133, 0, 0.6, 1, 0][int(time / 3.3) % 6]
    return replace(demand, thrust_n=thrust_n, cutoff_s=0.07 if time % 7 < 0.2 else math.inf)


@pytest.mark.parametrize(
    "harsh",
    [
        [],
        ["errors.thrust_noise_sigma=0.05"],
        ["errors.thruster_scale_sigma=0.1", "errors.thruster_mounting_sigma_deg=2"],
        ["errors.centre_of_mass_m=[0.05, 0.004, -0.004]", "errors.thrust_scale=0.05"],
        ["sensors.imu={accelerometer_bias_ug: 1000, angle_random_walk_deg_sqrt_h: 0.1}"],
        ["dispersions={vehicle.engine.lag_s: {choice: [0.2]}}"],
        ["dispersions={vehicle.dry_mass_kg: {choice: [7500]}}"],
        DELAYS,
    ],
)
def test_a_healthy_lander_isolates_nothing(harsh):
    for seed in range(3):
        rows = run(restless, 100, ["errors.thrust_misalignment_deg=[0.3, -0.2]", *harsh], seed=seed)
        assert not rows[-1][3].isolated_thrusters


def test_releasing_payloads_isolates_nothing():
    def script(time, q):
        return replace(pitching(time, q), thrust_n=0.0, release=round(5 * time) % 50 == 49)

    rows = run(script, 45, ["vehicle.payloads={count: 4, mass_kg: 1500}"], seed=1)
    assert rows[-1][0].released == 4
    assert not rows[-1][3].isolated_thrusters


def test_a_thruster_that_sticks_on_during_a_drift_is_shut_off():
    faults = "faults=[{at_s: 35, thruster: 14, mode: stuck_on}]"
    truth, _, _, command = run(hold(hold_attitude=False, cycle_s=10.0), 200, [faults])[-1]
    assert command.actuation.closed_manifolds == (2,)
    assert 7960 - truth.propellant_kg < 1.5


def test_the_only_manifold_stays_open_and_a_stuck_thruster_is_opposed():
    rows = run(hold(), 60, [one_manifold(), "faults=[{at_s: 5, thruster: 2, mode: stuck_on}]"])
    command = rows[-1][3]
    assert (command.isolated_thrusters, command.actuation.closed_manifolds) == ((2,), ())
    assert "Thruster 2 is stuck on" in command.warning
    assert np.abs(angles_deg(rows)).max() < 1


def test_two_faults_in_turn_are_both_found():
    faults = (
        "faults=[{at_s: 5, thruster: 2, mode: stuck_on}, {at_s: 30, thruster: 15, mode: stuck_off}]"
    )
    command = run(pitching, 80, [faults, "errors.thrust_misalignment_deg=[0.3, 0]"])[-1][3]
    assert command.isolated_thrusters == (*range(1, 13), 15)


def test_lost_authority_is_reported():
    faults = "faults=[{at_s: 5, manifold: 1, mode: lost}, {at_s: 25, manifold: 2, mode: lost}]"
    rows = run(pitching, 60, [faults])
    assert "authority" not in rows[120][3].warning
    assert "Control authority is lost: no torque about +X, +Y, +Z, -X" in rows[-1][3].warning


def test_an_overpowering_engine_is_reported():
    command = run(hold(FULL_N), 6, ["errors.thrust_misalignment_deg=[2, 0]"])[-1][3]
    assert "disturbing torque exceeds" in command.warning


def make_plain(monkeypatch, plugin, answer):
    """Turn a built-in plugin into one in plain Python that gives this answer."""
    monkeypatch.setattr(plugin, "__init__", lambda *_: None)
    monkeypatch.setattr(plugin, "on_times" if plugin is Staged else "rate_bounds", answer, False)


def broken(*_):
    raise ZeroDivisionError("oops")


@pytest.mark.parametrize(
    ("plugin", "answer", "message"),
    [
        (PhasePlane, broken, "attitude plugin 'phase_plane' raised ZeroDivisionError.*oops"),
        (PhasePlane, lambda *_: np.full((2, 3), np.nan), "attitude plugin .* not numbers"),
        (PhasePlane, lambda *_: [[1, 1, 1], [0, 0, 0]], "attitude plugin .* above the upper"),
        (PhasePlane, lambda *_: np.zeros(3), r"attitude plugin .* expected \(2, 3\)"),
        (Staged, broken, "allocator plugin 'staged' raised"),
        (Staged, lambda *_: np.full(24, np.inf), "allocator plugin .* not a finite number"),
        (Staged, lambda *_: np.zeros(23), r"allocator plugin .* expected \(24,\)"),
        (Staged, lambda *_: None, "allocator plugin .* NoneType"),
    ],
)
def test_a_broken_plugin_is_named(monkeypatch, plugin, answer, message):
    make_plain(monkeypatch, plugin, answer)
    with pytest.raises(ComponentError, match=message):
        run(hold(), 0.1)


def test_any_allocators_answer_is_quantised(monkeypatch):
    make_plain(monkeypatch, Staged, lambda *_: [-1, 0.016, 0.18, 7] * 6)
    assert run(hold(), 0.1)[0][3].actuation.on_times_ms.tolist() == [0, 30, 170, 200] * 6

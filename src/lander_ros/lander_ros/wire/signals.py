"""The signals between components to and from `lander_msgs`, bit for bit.

Readers copy each array: a decoded one may be read-only or unaligned, and a kernel would be
compiled again for it.
"""

from typing import get_args

import numpy as np

from lander_core.samples import Sample, ScanSample
from lander_core.signals import (
    Actuation,
    Command,
    Cycle,
    Demand,
    Estimate,
    Guidance,
    Result,
    SensorHealth,
    Site,
    Status,
)
from lander_ros.wire import messages as m
from lander_ros.wire.messages import (
    BODY_FRAME,
    INERTIAL_FRAME,
    Message,
    fixed,
    read_stamp,
    scalar_first,
    scalar_last,
)

_STATUSES: tuple[Status, ...] = get_args(Status)  # in the order of Guidance.msg's constants
_NO_SCAN = ScanSample(0, np.zeros((0, 0, 3), np.float32))
_ZERO = np.zeros(3)


def clock_message(stamp_ns: int) -> Message:
    return m.Clock(clock=m.time(stamp_ns))


def _actuation_message(actuation: Actuation) -> Message:
    return m.Actuation(
        on_times_ms=m.sequence(actuation.on_times_ms, np.int32),
        throttle=float(actuation.throttle),
        cutoff_s=float(actuation.cutoff_s),
        release=bool(actuation.release),
        closed_manifolds=m.sequence(actuation.closed_manifolds, np.uint16),
    )


def _read_actuation(message: Message) -> Actuation:
    return Actuation(
        on_times_ms=np.array(message.on_times_ms, np.int64),
        throttle=message.throttle,
        cutoff_s=message.cutoff_s,
        release=message.release,
        closed_manifolds=tuple(message.closed_manifolds.tolist()),
    )


def cycle_message(cycle: Cycle) -> Message:
    stamps = [sample.stamp_ns for sample in cycle.samples.values()]
    return m.Cycle(
        header=m.header(cycle.stamp_ns, BODY_FRAME),
        index=int(cycle.index),
        sampled_ns=int(cycle.sampled_ns),
        sensors=list(cycle.samples),
        sample_stamps_ns=m.sequence(stamps, np.int64),
        applied=_actuation_message(cycle.applied),
    )


def announced_samples(message: Message) -> dict[str, int]:
    """The stamp of each sample that a Cycle message announces, by sensor name."""
    return dict(zip(message.sensors, message.sample_stamps_ns.tolist(), strict=True))


def read_cycle(message: Message, samples: dict[str, Sample]) -> Cycle:
    """`samples` holds those of the announced ones that have arrived, in any order."""
    return Cycle(
        index=message.index,
        stamp_ns=read_stamp(message),
        sampled_ns=message.sampled_ns,
        samples={name: samples[name] for name in message.sensors if name in samples},
        applied=_read_actuation(message.applied),
    )


def estimate_message(estimate: Estimate) -> Message:
    health, scan = estimate.sensor_health, estimate.scan or _NO_SCAN
    return m.Estimate(
        header=m.header(estimate.stamp_ns, INERTIAL_FRAME),
        time_s=float(estimate.time_s),
        position_inertial_m=fixed(estimate.position_inertial),
        velocity_inertial_m_s=fixed(estimate.velocity_inertial),
        q_inertial_body_xyzw=scalar_last(estimate.q_inertial_body),
        rate_body_rad_s=fixed(estimate.rate_body),
        mass_kg=float(estimate.mass_kg),
        altitude_m=float(estimate.altitude_m),
        mean_rate_body_rad_s=fixed(estimate.mean_rate_body),
        specific_force_body_m_s2=fixed(estimate.specific_force_body),
        covariance=fixed(estimate.covariance),
        thrust_gain_body=fixed(estimate.thrust_gain_body),
        gravity_anomaly_inertial_m_s2=fixed(estimate.gravity_anomaly_inertial),
        released=int(estimate.released),
        gated=list(estimate.gated),
        sensors=[sensor.name for sensor in health],
        invalid_counts=m.sequence([sensor.invalid for sensor in health], np.uint32),
        gated_counts=m.sequence([sensor.gated for sensor in health], np.uint32),
        missed_counts=m.sequence([sensor.missed for sensor in health], np.uint32),
        scan_stamp_ns=int(scan.stamp_ns),
        scan_rows=scan.points_body.shape[0],
        scan_columns=scan.points_body.shape[1],
        scan_points_body_m=m.sequence(scan.points_body, np.float32),
    )


def read_estimate(message: Message) -> Estimate:
    scan = None
    if message.scan_rows:
        points = np.array(message.scan_points_body_m, np.float32)
        shape = (message.scan_rows, message.scan_columns, 3)
        scan = ScanSample(message.scan_stamp_ns, points.reshape(shape))
    health = map(
        SensorHealth,
        message.sensors,
        message.invalid_counts.tolist(),
        message.gated_counts.tolist(),
        message.missed_counts.tolist(),
    )
    return Estimate(
        stamp_ns=read_stamp(message),
        time_s=message.time_s,
        position_inertial=np.array(message.position_inertial_m),
        velocity_inertial=np.array(message.velocity_inertial_m_s),
        q_inertial_body=scalar_first(message.q_inertial_body_xyzw),
        rate_body=np.array(message.rate_body_rad_s),
        mass_kg=message.mass_kg,
        altitude_m=message.altitude_m,
        mean_rate_body=np.array(message.mean_rate_body_rad_s),
        specific_force_body=np.array(message.specific_force_body_m_s2),
        covariance=np.array(message.covariance).reshape(9, 9),
        thrust_gain_body=np.array(message.thrust_gain_body),
        gravity_anomaly_inertial=np.array(message.gravity_anomaly_inertial_m_s2),
        released=message.released,
        gated=tuple(message.gated),
        scan=scan,
        sensor_health=tuple(health),
    )


def guidance_message(guidance: Guidance) -> Message:
    """A site that the demand chooses is the guidance's site, so it is sent once."""
    demand, site = guidance.demand, guidance.site
    delta_v = demand.delta_v_inertial
    return m.Guidance(
        header=m.header(guidance.stamp_ns, INERTIAL_FRAME),
        phase=guidance.phase,
        status=_STATUSES.index(guidance.status),
        saturated=bool(guidance.saturated),
        thrust_n=float(demand.thrust_n),
        cutoff_s=float(demand.cutoff_s),
        q_inertial_body_xyzw=scalar_last(demand.q_inertial_body),
        rate_body_rad_s=fixed(demand.rate_body),
        angular_acceleration_body_rad_s2=fixed(demand.angular_acceleration_body),
        hold_attitude=bool(demand.hold_attitude),
        has_delta_v=delta_v is not None,
        delta_v_inertial_m_s=_ZERO if delta_v is None else fixed(delta_v),
        axial_only=bool(demand.axial_only),
        cycle_s=float(demand.cycle_s),
        release=bool(demand.release),
        trigger=demand.trigger,
        time_to_go_s=float(demand.time_to_go_s),
        phase_done=bool(demand.done),
        warning=demand.warning,
        abort_reason=demand.abort,
        site_fixed_m=fixed(site.position_fixed),
        site_chosen=demand.site is not None,
        site_sighted_ns=int(site.sighted_ns),
        site_sighting_body_m=fixed(site.sighting_body),
    )


def read_guidance(message: Message) -> Guidance:
    """The site is a new object each time: compare sites by value."""
    site = Site(
        np.array(message.site_fixed_m),
        message.site_sighted_ns,
        np.array(message.site_sighting_body_m),
    )
    demand = Demand(
        q_inertial_body=scalar_first(message.q_inertial_body_xyzw),
        thrust_n=message.thrust_n,
        rate_body=np.array(message.rate_body_rad_s),
        angular_acceleration_body=np.array(message.angular_acceleration_body_rad_s2),
        cutoff_s=message.cutoff_s,
        delta_v_inertial=np.array(message.delta_v_inertial_m_s) if message.has_delta_v else None,
        axial_only=message.axial_only,
        hold_attitude=message.hold_attitude,
        cycle_s=message.cycle_s,
        release=message.release,
        trigger=message.trigger,
        time_to_go_s=message.time_to_go_s,
        site=site if message.site_chosen else None,
        done=message.phase_done,
        warning=message.warning,
        abort=message.abort_reason,
    )
    status = _STATUSES[message.status]
    return Guidance(read_stamp(message), message.phase, demand, site, status, message.saturated)


def command_message(command: Command) -> Message:
    return m.Command(
        header=m.header(command.stamp_ns, BODY_FRAME),
        actuation=_actuation_message(command.actuation),
        cycle_ns=int(command.cycle_ns),
        trigger=command.trigger,
        isolated_thrusters=m.sequence(command.isolated_thrusters, np.uint16),
        warning=command.warning,
    )


def read_command(message: Message) -> Command:
    return Command(
        stamp_ns=read_stamp(message),
        actuation=_read_actuation(message.actuation),
        cycle_ns=message.cycle_ns,
        trigger=message.trigger,
        isolated_thrusters=tuple(message.isolated_thrusters.tolist()),
        warning=message.warning,
    )


def result_message(result: Result) -> Message:
    return m.Result(
        header=m.header(round(result.duration_s * 1e9), ""),
        outcome=result.outcome,
        reason=result.reason,
        cycles=int(result.cycles),
        duration_s=float(result.duration_s),
        propellant_kg=float(result.propellant_kg),
        digest=result.digest,
        metric_names=list(result.metrics),
        metric_values=m.sequence(list(result.metrics.values()), np.float64),
        phase_names=[name for name, _ in result.phase_starts_s],
        phase_starts_s=m.sequence([start for _, start in result.phase_starts_s], np.float64),
        warnings=list(result.warnings),
    )


def read_result(message: Message) -> Result:
    return Result(
        outcome=message.outcome,
        reason=message.reason,
        cycles=message.cycles,
        duration_s=message.duration_s,
        propellant_kg=message.propellant_kg,
        digest=message.digest,
        metrics=dict(zip(message.metric_names, message.metric_values.tolist(), strict=True)),
        phase_starts_s=list(zip(message.phase_names, message.phase_starts_s.tolist(), strict=True)),
        warnings=list(message.warnings),
    )

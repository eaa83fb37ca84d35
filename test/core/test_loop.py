"""The protocol between the loop and its stages."""

import gc
import weakref

import numpy as np
import pytest

from lander_core.compiled.address import ATTEND, NEXT, Hook, ask, reference, referred
from lander_core.compiled.bus import Bus
from lander_core.compiled.environment import QUERY, Model, handle_of
from lander_core.compiled.kernel import kernel, record
from lander_core.compiled.loop import Loop
from lander_core.compiled.stage import AGAIN, STOP, Slot, Stage
from lander_core.errors import ComponentError
from lander_core.loading import load_scenario


@pytest.fixture
def bus():
    scenario = load_scenario("powered-descent")
    return Bus(scenario.vehicle, scenario.sensors)


@kernel
def append_digit(state, bus):
    if state.digit < 0:
        return ATTEND
    if state.digit > 9:
        raise ValueError("no digit")
    if state.hook:
        ask(state.hook)
    bus.cycle.index = 10 * bus.cycle.index + state.digit
    return state.status


def digit(value, status=NEXT, attend=None, hook=0):
    return Stage(append_digit, record(digit=value, status=status, hook=hook), attend)


def test_stages_run_in_order_and_may_skip_others(bus):
    assert Loop([digit(1), digit(2, -2), digit(3), digit(4), digit(5)], bus).run(2)
    assert bus.record.cycle.index == 125125


def test_python_may_plan_and_have_the_step_run_again(bus):
    def plan(_):
        stage.state.digit = 7
        return AGAIN

    stage = digit(-1, attend=plan)
    Loop([digit(1), stage], bus).run(2)
    assert bus.record.cycle.index == 1717


def test_a_plain_stage_may_change_a_slot_and_stop_the_loop(bus):
    slot, second = Slot(digit(1)), digit(2)

    def attend(bus):
        slot.select(second)
        return STOP if bus.record.cycle.index > 100 else None

    assert not Loop([slot, Stage(attend=attend)], bus).run(10)
    assert bus.record.cycle.index == 122


def test_an_exception_in_compiled_code_is_blamed_on_its_plugin(bus):
    stage = digit(10)
    stage.blame = lambda cause: ComponentError(f"the plugin: {cause}")
    with pytest.raises(ComponentError, match="the plugin: no digit"):
        Loop([stage], bus).run()


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_an_exception_in_a_hook_ends_the_loop_after_that_stage(bus, error):
    def fail():
        raise error

    hook = Hook(fail)
    with pytest.raises(error):
        Loop([digit(1, hook=hook.address), digit(2)], bus).run(5)
    assert bus.record.cycle.index == 1


@kernel
def last_row(state):
    return referred(state.rows)[-1].sum()


def test_a_kernel_finds_an_array_of_any_length_by_reference():
    for rows in (np.ones((1, 3)), np.arange(12.0).reshape(4, 3)):
        assert last_row(record(rows=reference(rows))) == rows[-1].sum()


def test_what_is_read_from_the_bus_never_changes(bus):
    estimate, command = bus.read_estimate(), bus.read_command()
    bus.record.estimate.covariance[:] = bus.record.command.actuation.on_times_ms[:] = 1
    assert not estimate.covariance.any()
    assert not command.actuation.on_times_ms.any()


def test_a_state_keeps_its_arrays_and_models_alive_and_no_longer():
    array, model = np.ones((2, 3)), Model(Stage(on=QUERY))
    targets = weakref.ref(array), weakref.ref(model)
    state = record(inner=record(rows=reference(array)), terrain=handle_of(model))
    del array, model
    gc.collect()
    assert [target() is not None for target in targets] == [True, True]
    del state
    gc.collect()
    assert [target() for target in targets] == [None, None]

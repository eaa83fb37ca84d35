"""Records as Python builds and reads them."""

import numpy as np
import pytest

from lander_core.compiled.fields import made_once
from lander_core.compiled.kernel import kernel, record


@kernel
def weigh(state):
    state.inner.count += 1
    return state.flag * state.size_m + state.inner.table[1, 0] + state.small


def test_python_and_a_kernel_see_the_same_fields_across_padding():
    inner = record(on=True, table=np.arange(4.0).reshape(2, 2), count=-3)
    state = record(flag=True, size_m=0.5, small=np.uint8(7), inner=inner)
    assert weigh(state) == 0.5 + 2.0 + 7
    assert (state.inner.count, state.inner.on, inner.count) == (-2, True, -3)


def test_a_record_that_is_not_aligned_can_be_a_field():
    packed = np.rec.array([(1, 2.5)], [("flag", np.uint8), ("value", float)])[0]
    state = record(packed=packed, after=4)
    assert (state.packed.flag, state.packed.value, state.after) == (1, 2.5, 4)


def test_a_misspelt_field_is_named():
    state = record(height_m=1.0)
    with pytest.raises(AttributeError, match="hieght_m"):
        state.hieght_m = 2.0
    with pytest.raises(AttributeError, match="hieght_m"):
        _ = state.hieght_m


def test_a_record_that_is_made_once_is_each_caller_s_own():
    calls, vehicle, other = [], object(), object()

    @made_once
    def model(of):
        calls.append(of)
        return record(burnt=0.0)

    model(vehicle).burnt = 5.0
    assert (model(vehicle).burnt, model(other).burnt) == (0.0, 0.0)
    assert calls == [vehicle, other]

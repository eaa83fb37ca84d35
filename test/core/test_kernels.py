"""A kernel may use all that Numba offers, although its compiler has been rearranged."""

import numba
import numpy as np
import pytest

from lander_core.compiled.address import copy_record, reference, referred
from lander_core.compiled.kernel import kernel, layout, record
from lander_core.compiled.plain import plain


@kernel
def doubled(x):
    return 2.0 * x


@numba.njit
def numbas_own(x):
    return doubled(x) + 1.0


@kernel
def with_closure(x):
    def shifted(y):
        return y + x

    return shifted(1.0)


@kernel
def with_arrays(x):
    made = np.array([x * n for n in range(3)])
    return -made * made + np.array([1.0, 2.0, 3.0])


@kernel
def with_named_field(state):
    name = "gain"
    return state[name]


@kernel
def all_of_them(state):
    x = with_named_field(state)
    return with_arrays(with_closure(numbas_own(x)))


def test_closures_lists_array_expressions_and_other_compiled_functions():
    assert all_of_them(record(gain=2.0)).tolist() == [1.0, -34.0, -141.0]


@kernel
def complain(x):
    print("x is", x)
    raise ValueError("too large", x)


@kernel
def check(x):
    if x > 1:
        complain(x)


def test_an_inner_kernel_may_print_and_raise(capsys):
    with pytest.raises(ValueError, match=r"too large', 3"):
        check(3)
    assert capsys.readouterr().out == "x is 3\n"


@kernel
def swap_in(state):
    copy_record(source=referred(state.rows)[1], target=state.row)
    return referred(state.cube)[1, 2, 3]


@pytest.mark.parametrize("run", [swap_in, plain(swap_in)], ids=["compiled", "plain"])
def test_references_to_records_and_to_arrays_of_several_dimensions(run):
    rows = np.array([(1, 2.5), (3, 4.5)], layout(flag=np.uint8, value=float))
    cube = np.arange(40, dtype=np.float32).reshape(2, 4, 5)
    state = record(rows=reference(rows), cube=reference(cube), row=rows[0])
    assert run(state) == cube[1, 2, 3]
    assert state.row.item() == (3, 4.5)

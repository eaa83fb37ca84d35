"""The machine instructions that stand for the operations of `address.py` in a kernel."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from lander_core.compiled.address import ATTEND, ask, call, copy_record, record_at, referred

_STATUS, _WORD, _POINTER = ir.IntType(32), ir.IntType(64), ir.IntType(8).as_pointer()


def _words_at(builder: Any, address: Any) -> Any:
    """A cell's step and state, or a reference's address and rows."""
    words = builder.bitcast(address, _WORD.as_pointer())
    return [builder.load(builder.gep(words, [_WORD(n)])) for n in range(2)]


def _jump(builder: Any, step: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(_STATUS, [_POINTER] * len(arguments))
    function = builder.inttoptr(step, kind.as_pointer())
    return builder.sext(builder.call(function, arguments), _WORD)


def _emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cell, record = arguments  # the loop has only the record's address
    cast = builder.inttoptr if record.type == _WORD else builder.bitcast
    step, state = _words_at(builder, builder.inttoptr(cell, _POINTER))
    result = cgutils.alloca_once_value(builder, _WORD(ATTEND))
    with builder.if_then(builder.icmp_unsigned("!=", step, _WORD(0))):
        handed = builder.inttoptr(state, _POINTER), cast(record, _POINTER)
        builder.store(_jump(builder, step, *handed), result)
    return builder.load(result)


def _emit_ask(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _jump(builder, _words_at(builder, builder.inttoptr(arguments[0], _POINTER))[0])


def _emit_record_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cast = builder.inttoptr if signature.args[0] == types.int64 else builder.bitcast
    return cast(arguments[0], context.get_value_type(signature.return_type))


def _emit_copy(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cgutils.raw_memmove(builder, *arguments, _WORD(signature.args[0].size), 1)
    return context.get_dummy_value()


def _emit_referred(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    like = signature.args[0].typeof("like")
    address, rows = _words_at(builder, arguments[0])
    size = context.get_abi_sizeof(context.get_data_type(like.dtype))
    strides = [_WORD(size * math.prod(like.shape[n + 1 :])) for n in range(like.ndim)]
    array = context.make_array(signature.return_type)(context, builder)
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data, [rows, *map(_WORD, like.shape[1:])], strides, _WORD(size), None)
    return array._getvalue()


def _copy_type(target: Any, source: Any) -> Any:
    return types.void if isinstance(target, types.Record) and target == source else None


def _referred_type(reference: Any) -> Any:
    if not (isinstance(reference, types.Record) and "like" in reference.fields):
        return None
    like = reference.typeof("like")
    return types.Array(like.dtype, like.ndim, "C")


def _define(function: Any, result_type: Any, emit: Any, *argument_types: Any) -> None:
    type_callable(function)(lambda context: result_type)
    lower_builtin(function, *argument_types)(emit)


_define(call, lambda cell, record: types.int64, _emit_call, types.int64, types.Any)
_define(ask, lambda hook: types.int64, _emit_ask, types.int64)
_define(record_at, lambda address, kind: kind.dtype, _emit_record_at, types.Any, types.DType)
_define(copy_record, _copy_type, _emit_copy, types.Record, types.Record)
_define(referred, _referred_type, _emit_referred, types.Record)

"""Numba's compiler, rearranged so that a stage is optimised and made into machine code only once.

Left to itself, Numba does both for every kernel, together with all the kernels below it, although
only the outermost is ever run. This is the one module that relies on Numba's internals, so
`compiler.py` uses it only with the versions on which it has been tested.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes


class _Code(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """As Numba does, but without setting up the passes for mere declarations."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _InnerCode(_Code):
    """Callers link the code as it stands. Only its one global variable is ever loaded."""

    _final_module: Any

    def add_ir_module(self, module: Any) -> None:
        # Through this variable, such things as `print` reach Python.
        self._variable = next(str(v) for v in module.global_values if "NumbaEnv" in v.name)
        super().add_ir_module(module)
        for function in module.functions:
            if not (function.is_declaration or function.linkage):  # several callers may link it
                self.get_function(function.name).linkage = "linkonce_odr"

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module
        self._final_module = llvm.parse_assembly(self._variable)


class _OuterCode(_Code):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = "internal"  # LLVM may now drop it, or change how it is called
        super()._optimize_final_module()


def _expressions(state: Any, *kinds: str) -> list[Any]:
    """The assignments of the function whose values are expressions of these kinds."""
    lines = (line for block in state.func_ir.blocks.values() for line in block.body)
    return [line for line in lines if getattr(getattr(line, "value", None), "op", "") in kinds]


@register_pass(mutates_CFG=True, analysis_only=False)
class _InlineClosures(InlineClosureLikes):  # type: ignore[misc]
    """This pass and the next take long to find that a typical kernel has nothing for them."""

    _name = "lander_inline_closures"

    def run_pass(self, state: Any) -> bool:
        reduces = "reduce" in state.func_id.code.co_names
        needed = reduces or _expressions(state, "make_function", "build_list")
        return bool(needed and super().run_pass(state))


@register_pass(mutates_CFG=True, analysis_only=False)
class _RewriteArrays(NopythonRewrites):  # type: ignore[misc]
    _name = "lander_rewrite_arrays"

    def run_pass(self, state: Any) -> bool:
        sums = (state.typemap[line.target.name] for line in _expressions(state, "binop", "unary"))
        needed = any(isinstance(kind, types.Array) for kind in sums) or any(
            isinstance(kind, types.StringLiteral | types.List) for kind in state.typemap.values()
        )
        return bool(needed and super().run_pass(state))


class _Arguments(tuple[Any, ...]):
    """Before every pass, Numba writes out the arguments' types for a profiler: the whole bus."""

    def __str__(self) -> str:
        return "(...)"


class Outer(Compiler):  # type: ignore[misc]
    """For a function that Python or the loop calls."""

    code: type = _OuterCode

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.args = _Arguments(state.args)
        state.library = self.code(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        quicker = {InlineClosureLikes: _InlineClosures, NopythonRewrites: _RewriteArrays}
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [(quicker.get(kind, kind), name) for kind, name in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


class Inner(Outer):
    """For a kernel that another kernel calls."""

    code = _InnerCode

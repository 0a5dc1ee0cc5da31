"""The passes that take a kernel from bytecode to LLVM's code: those of Numba's that it needs.

Numba also works out, again and again, where each variable dies. Kernels have nothing to free.
"""

from collections.abc import Callable
from types import CodeType
from typing import Any

from numba.core import compiler, interpreter, ssa, transforms, typed_passes, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.ir_utils import build_definitions

from minicodec.native.compiler.lowering import Lower
from minicodec.native.compiler.vetting import vet, vet_results


def _pass(step: Callable[[Any], None]) -> Any:
    class Pass(FunctionPass):  # type: ignore[misc]
        _name = f"minicodec.{step.__name__}"

        def __init__(self) -> None:
            super().__init__()

        def run_pass(self, state: Any) -> bool:
            step(state)
            return True

    return register_pass(mutates_CFG=True, analysis_only=False)(Pass)


class _Interpreter(interpreter.Interpreter):  # type: ignore[misc]
    def post_process(self, peepholes: list[Any], func_ir: Any) -> Any:
        """A kernel has no `with` and no dictionary, and looking for them is slow."""
        idle = "peep_hole_delete_with_exit", "peep_hole_fuse_dict_add_updates"
        return super().post_process([p for p in peepholes if p.__name__ not in idle], func_ir)


def _read_bytecode(state: Any) -> None:
    state.func_ir = _Interpreter(state.func_id).interpret(state.bc)


def _inline_local_functions(state: Any) -> None:
    if any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts):
        untyped_passes.IRProcessing().run_pass(state)
        untyped_passes.InlineClosureLikes().run_pass(state)


def _split_variables(state: Any) -> None:
    """Give each assignment a variable of its own, so that each can have its own type."""
    state.func_ir.blocks = transforms.canonicalize_cfg(state.func_ir.blocks)
    state.func_ir = ssa.reconstruct_ssa(state.func_ir)
    state.func_ir._definitions = build_definitions(state.func_ir.blocks)


def _join_variables(state: Any) -> None:
    state.func_ir = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
    state.func_ir._definitions = build_definitions(state.func_ir.blocks)


@register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "minicodec.lowering"
    lowering_class = Lower


PASSES = (
    _pass(_read_bytecode),
    untyped_passes.FixupArgs,
    _pass(_inline_local_functions),
    _pass(vet),
    _pass(_split_variables),
    typed_passes.NopythonTypeInference,
    _pass(_join_variables),
    _pass(vet_results),
    Lowering,
    typed_passes.NoPythonBackend,
)


class _Passes(PassManager):  # type: ignore[misc]
    def _runPass(self, _index: int, step: Any, state: Any) -> None:
        """Without timing it, announcing it, or checking it."""
        step.run_pass(state)


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = _Passes("kernel")
        for step in PASSES:
            pipeline.add_pass(step)
        pipeline.finalize()
        return [pipeline]

"""Numba's last step, the writing of LLVM's code, changed so that a kernel can fail.

An `assert`, a `raise` or a division by zero returns a status that stands for its line and cause.
"""

import zlib
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import callconv, cpu
from numba.core.codegen import JITCodeLibrary
from numba.core.errors import NumbaError

from minicodec.native.compiler.calls import STATUS
from minicodec.native.compiler.complaints import UNKNOWN, Complaint
from minicodec.native.compiler.shortcuts import QuickLower
from minicodec.native.compiler.thrift import drop_unused
from minicodec.native.faults import KernelError
from minicodec.native.recipe import Recipe


class Library(JITCodeLibrary):  # type: ignore[misc]
    """One kernel's LLVM code, unoptimised, and what it calls."""

    def __init__(self, codegen: Any, recipe: Recipe) -> None:
        super().__init__(codegen, recipe.function.__name__)
        self.recipe = recipe
        self.line = recipe.function.__code__.co_firstlineno  # the one that is being translated
        self.callees: list[Library] = []
        self.numbas: dict[Any, int] = {}  # each library of Numba's own: the line that calls it
        self.declared: dict[str, int] = {}  # each symbol: the line that first names it
        self.statuses: list[tuple[int, str, int, str]] = []  # with a recipe, a line and a cause
        self.symbol = ""
        self.size = 0  # in instructions
        self.can_fail = True

    def add_kernel(self, function: Any) -> None:
        drop_unused(function)
        self.symbol = function.name
        self.size = sum(len(block.instructions) for block in function.blocks)
        ends = (block.terminator for block in function.blocks)
        self.can_fail = not all(
            isinstance(end.return_value, ir.Constant) and end.return_value.constant <= 0
            for end in ends
            if isinstance(end, ir.Ret)
        )

    def add_ir_module(self, module: Any) -> None:
        self._final_module.link_in(llvm.parse_assembly(str(module)))

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, Library):
            self.callees.append(library)
        else:
            self.numbas.setdefault(library, self.line)

    def _get_module_for_linking(self) -> Any:
        return self._final_module

    def _ensure_finalized(self) -> None:
        """Nothing to do: `compile_entry` links and optimises the whole."""

    def status_for(self, cause: str) -> int:
        """A number for this failure on this line, the same in every process."""
        meaning = (
            self.recipe.digest,
            self.line - self.recipe.function.__code__.co_firstlineno,
            cause,
        )
        status = zlib.crc32(repr(meaning).encode()) >> 2 | 1 << 30
        self.statuses.append((status, *meaning))
        return status

    def line_that_needs(self, symbol: str) -> int | None:
        lines = (line for used, line in self.numbas.items() if symbol in used.get_llvm_str())
        return self.declared.get(symbol) or next(lines, None)


class Failures(callconv.CPUCallConv):  # type: ignore[misc]
    """Functions of Numba's own, written on the way, fail in Numba's usual manner."""

    def __init__(self, lower: Any) -> None:
        super().__init__(lower.context)
        self.lower = lower

    def return_user_exc(
        self, builder: Any, exc: type, exc_args: Any = None, *place: Any, **named: Any
    ) -> None:
        if builder is self.lower.builder:
            cause = ": ".join(
                [exc.__name__, *(" ".join(str(part).split()) for part in exc_args or ())]
            )
            builder.ret(STATUS(self.lower.library.status_for(cause)))
        else:
            super().return_user_exc(builder, exc, exc_args, *place, **named)

    def return_status_propagate(self, builder: Any, status: Any) -> None:
        if builder is self.lower.builder:
            self.return_user_exc(builder, ValueError, ("a function refused its arguments",))
        else:
            super().return_status_propagate(builder, status)


class Context(cpu.CPUContext):  # type: ignore[misc]
    call_conv = None  # Numba's cannot be set
    enable_boundscheck = False  # and this one it would take from the environment


class Lower(QuickLower):
    def init(self) -> None:
        super().init()
        self.context.__class__ = Context  # it is this function's own copy
        self.context.call_conv = Failures(self)
        self.context.enable_boundscheck = self.flags.boundscheck
        self.context.error_model = callconv.PythonErrorModel(self.context.call_conv)

    def lower_normal_function(self, fndesc: Any) -> None:
        super().lower_normal_function(fndesc)
        self.library.add_kernel(self.function)

    def lower_inst(self, inst: Any) -> None:
        self.library.line, known = inst.loc.line, len(self.module.globals)
        try:
            super().lower_inst(inst)
        except KernelError:
            raise
        except Exception as error:
            text = error.msg if isinstance(error, NumbaError) else ""
            raise Complaint(text or UNKNOWN, inst.loc) from None
        for name in list(self.module.globals)[known:] if len(self.module.globals) > known else ():
            if name.startswith("numba.dynamic.globals"):  # an address, good for this run alone
                raise Complaint("a global array may hold only 1 MB: hand this one in", inst.loc)
            self.library.declared[name] = inst.loc.line

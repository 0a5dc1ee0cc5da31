"""One object file for a kernel that Python calls, with all the kernels below it."""

import gc
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from minicodec.native import machine, printing
from minicodec.native.compiler import bundles, calls
from minicodec.native.compiler.bundles import WORD
from minicodec.native.compiler.complaints import ALLOCATES, Complaint, in_one_line
from minicodec.native.compiler.lowering import Library
from minicodec.native.compiler.translate import translate
from minicodec.native.faults import uncompilable
from minicodec.native.recipe import Recipe
from minicodec.native.words import Layout

# All that machine code may call outside itself: a run that has not imported Numba has no more.
C_LIBRARY = {*dir(math), *(f"{name}f" for name in dir(math)), "memcpy", "memmove", "memset"}
LARGEST_INLINED = 3000  # instructions, with those of the kernels below it
FORMATS = {types.Boolean: "?7x", types.Integer: "q", types.Float: "d"}


def compile_entry(recipe: Recipe, layout: Layout, checked: bool) -> tuple[list[Any], bytes]:
    """Notes for the loader (the result's format, outside symbols, statuses), and the code."""
    with _undisturbed(), in_one_line(recipe):
        translated = translate(recipe, tuple(map(bundles.type_of, layout.members)), checked)
        result_format, module = _entry_module(translated, layout)
        kernels = list(_kernels_from(translated.library, set()))
        libraries = {used: None for kernel in kernels for used in (kernel, *kernel.numbas)}
        module.link_in(_linked([library._get_module_for_linking() for library in libraries]))
        module.verify()
        for kernel in _kept_apart(kernels):
            module.get_function(kernel.symbol).add_function_attribute("noinline")
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != machine.ENTRY:
                symbol.linkage = "internal"
        target = machine.target_machine()
        passes = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(2))
        passes.getModulePassManager().run(module, passes)
        symbols = _outside_symbols(module, kernels)
        statuses = [status for kernel in kernels for status in kernel.statuses]
        return [result_format, symbols, statuses], target.emit_object(module)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """No other thread in Numba, no warnings, and no collecting of garbage, which takes a tenth."""
    with global_compiler_lock, warnings.catch_warnings(action="ignore"):
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def _entry_module(translated: Any, layout: Layout) -> tuple[str, Any]:
    """The function that Python calls: it unpacks the words, runs the kernel, stores the result."""
    context, signature = translated.target_context, translated.signature
    module = context.create_module("entry")
    entry = ir.Function(module, bundles.ENTRY, machine.ENTRY)
    words, out = entry.args
    builder = ir.IRBuilder(entry.append_basic_block())
    places = range(len(layout.members))
    arguments = [bundles.member(context, builder, layout, words, place) for place in places]
    callee = context.declare_function(module, translated.fndesc)
    result = calls.call(context, builder, callee, signature, arguments, WORD(0))
    if isinstance(signature.return_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, result), signature.return_type, strict=True))
    else:
        parts = [] if signature.return_type == types.none else [(result, signature.return_type)]
    result_format = "<"
    for place, (value, kind) in enumerate(parts):
        if not (letters := FORMATS.get(type(types.unliteral(kind)))):
            raise Complaint(f"a kernel gives Python only numbers, or a tuple of them, not {kind}")
        result_format += letters
        wide = context.cast(builder, value, kind, types.float64 if letters == "d" else types.int64)
        builder.store(builder.bitcast(wide, WORD), builder.gep(out, [WORD(place)]))
    builder.ret(calls.STATUS(0))
    return result_format, llvm.parse_assembly(str(module))


def _kernels_from(library: Library, met: set[Library]) -> Iterator[Library]:
    if library not in met:
        met.add(library)
        yield library
        for callee in library.callees:
            yield from _kernels_from(callee, met)


def _linked(modules: list[Any]) -> Any:
    """A copy of them all in one. Linking reads all that is there already, so it goes by halves."""
    if len(modules) == 1:
        return modules[0].clone()
    whole = _linked(modules[: len(modules) // 2])
    whole.link_in(_linked(modules[len(modules) // 2 :]))
    return whole


def _kept_apart(kernels: list[Library]) -> Iterator[Library]:
    """The large kernels that are called from one place.

    LLVM would inline each whatever its size, and optimise it all over again at every level above.
    That is a third of the time that it takes, to save one call among thousands of instructions.
    """
    places = Counter(callee for kernel in kernels for callee in kernel.callees)
    for kernel in kernels:
        size = sum(below.size for below in _kernels_from(kernel, set()))
        if places[kernel] <= 1 and size > LARGEST_INLINED:
            yield kernel


def _outside_symbols(module: Any, kernels: list[Library]) -> list[str]:
    """What the optimised code still needs. LLVM would link a missing symbol to address 0."""
    symbols = (*module.functions, *module.global_variables)
    names = [s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")]
    for name in sorted(set(names) - C_LIBRARY - {printing.SYMBOL}):
        cause = f"this needs {name}, which a kernel cannot call"
        for kernel in kernels:
            if line := kernel.line_that_needs(name):
                raise uncompilable(
                    kernel.recipe.function, line, ALLOCATES if "NRT" in name else cause
                )
        raise Complaint(cause)
    return names

"""From Python to machine code: Numba translates each kernel, and LLVM optimises them together.

Left to itself, Numba optimises a function again for every caller above it, and compiles it again
for every width of integer that it is handed. Doing each once keeps the first run short.
"""

import builtins
import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from minicodec.native import bundles, machine, vectors
from minicodec.native.callee import Callee
from minicodec.native.calling import Kernel, Layout, switched_on


class Unoptimised(JITCodeLibrary):  # type: ignore[misc]
    """One kernel's LLVM code, as Numba wrote it, and the libraries that it calls."""

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def _ensure_finalized(self) -> None:
        """Nothing to do: `compile_entry` links and optimises the whole."""


def _widened(kind: Any) -> Any:
    """The one type that stands for all of its sort."""
    kind = types.unliteral(kind)
    if isinstance(kind, types.Array):
        return kind.copy(readonly=False)
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([_widened(member) for member in kind])
    return types.int64 if isinstance(kind, types.Integer) else kind


@functools.cache
def _translate(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    flags = compiler.Flags()
    flags.nrt = False  # kernels allocate nothing, so arrays need no reference counts
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.error_model = "numpy"
    flags.boundscheck = switched_on("NUMBA_BOUNDSCHECK")
    known = vars(builtins) | function.__globals__
    names = {name: _stand_in(known[name]) for name in function.__code__.co_names if name in known}
    names["__name__"] = function.__module__
    typing, target = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(
        typing,
        target,
        FunctionType(function.__code__, names),
        argument_types,
        bundles.NUMBERS.get(function.__annotations__.get("return")),  # type: ignore[arg-type]
        flags,
        {},
        library=Unoptimised(target.codegen(), function.__name__),
    )


def _stand_in(value: Any) -> Any:
    """What a global name means inside a kernel."""
    if isinstance(value, Kernel):
        return _kernel_callee(value.py_func)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return _constructor(value)
    return STAND_INS.get(value, value) if callable(value) else value


@functools.cache
def _kernel_callee(function: Callable[..., Any]) -> Callee:
    under_way: set[Any] = set()  # met again while being translated, a kernel is calling itself

    def signature_for(*given: Any) -> Any:
        arguments = tuple(map(_widened, given))
        if arguments in under_way:
            return bundles.NUMBERS.get(function.__annotations__["return"], types.none)(*arguments)
        under_way.add(arguments)
        try:
            return _translate(function, arguments).signature
        finally:
            under_way.remove(arguments)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = builder.function
        if signature.args not in under_way:
            translated = _translate(function, signature.args)
            context.add_linking_libs([translated.library])
            callee = context.declare_function(builder.module, translated.fndesc)
        status, result = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        if context.enable_boundscheck:  # nothing else in a kernel can fail
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
        return result

    return Callee(signature_for, emit)


@functools.cache
def _constructor(named_tuple: type) -> Callee:
    def signature_for(*given: Any) -> Any:
        members = [_widened(kind) for kind in given]
        return types.BaseTuple.from_types(members, named_tuple)(*members)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, arguments)

    return Callee(signature_for, emit)


def _pick(comparison: str) -> Callee:
    """`min` or `max` of numbers."""

    def signature_for(*given: Any) -> Any:
        kind = types.float64 if types.float64 in given else types.int64
        return kind(*[kind] * len(given))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = signature.return_type == types.int64
        compare = builder.icmp_signed if whole else builder.fcmp_ordered
        return functools.reduce(
            lambda best, other: builder.select(compare(comparison, other, best), other, best),
            arguments,
        )

    return Callee(signature_for, emit)


STAND_INS = vectors.STAND_INS | {
    int: Callee(lambda _: types.int64(types.int64), lambda _, __, ___, arguments: arguments[0]),
    min: _pick("<"),
    max: _pick(">"),
}


def _entry_module(translated: Any, layout: Layout) -> tuple[str, Any]:
    """The function that Python calls: it unpacks the words, runs the kernel, stores the result."""
    context, signature = translated.target_context, translated.signature
    module = context.create_module("entry")
    prototype = ir.FunctionType(ir.IntType(32), [bundles.WORD.as_pointer()] * 2)
    entry = ir.Function(module, prototype, machine.ENTRY)
    words, out = entry.args
    builder = ir.IRBuilder(entry.append_basic_block())
    places = range(len(layout.members))
    status, result = context.call_conv.call_function(
        builder,
        context.declare_function(module, translated.fndesc),
        signature.return_type,
        signature.args,
        [bundles.member(context, builder, layout, words, place) for place in places],
    )
    if isinstance(signature.return_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, result), signature.return_type, strict=True))
    else:
        parts = [] if signature.return_type == types.none else [(result, signature.return_type)]
    result_format = "<"
    for place, (value, kind) in enumerate(parts):
        result_format += {types.float64: "d", types.boolean: "?7x"}.get(kind, "q")
        if kind == types.float64:
            word = builder.bitcast(value, bundles.WORD)
        else:
            word = context.cast(builder, value, kind, types.int64)
        builder.store(word, builder.gep(out, [bundles.WORD(place)]))
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return result_format, llvm.parse_assembly(str(module))


def _link_callees(module: Any, library: Any, linked: set[Any]) -> None:
    if library in linked:
        return
    linked.add(library)
    if isinstance(library, Unoptimised):
        module.link_in(library._final_module, preserve=True)
        for callee in library._linking_libraries:
            _link_callees(module, callee, linked)
    else:
        module.link_in(library._get_module_for_linking(), preserve=True)


def compile_entry(function: Callable[..., Any], layout: Layout) -> tuple[str, bytes]:
    """The `struct` format of a kernel's result, and an object file with all that it calls."""
    with global_compiler_lock:
        translated = _translate(function, tuple(map(bundles.type_of, layout.members)))
        result_format, module = _entry_module(translated, layout)
        _link_callees(module, translated.library, set())
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != machine.ENTRY:
                symbol.linkage = "internal"
        target = machine.target_machine()
        passes = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(2))
        passes.getModulePassManager().run(module, passes)
        return result_format, target.emit_object(module)

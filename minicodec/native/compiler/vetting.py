"""Refusing what Numba would fail on with no clear word, or compile to the wrong thing."""

from types import ModuleType
from typing import Any

from numba import types
from numba.core import ir

from minicodec.native.compiler.callee import widened
from minicodec.native.compiler.complaints import ALLOCATES, MAKES_STRING, Complaint
from minicodec.native.recipe import Unusable


def vet(state: Any) -> None:
    modules: dict[str, ModuleType] = {}  # by the variables that hold them
    for block in state.func_ir.blocks.values():
        if isinstance(block.terminator, ir.Raise):
            _simplify_raise(block)
        for assignment in block.find_insts(ir.Assign):
            if isinstance(value := _vet(assignment.value, modules), ModuleType):
                modules[assignment.target.name] = value


def vet_results(state: Any) -> None:
    """Numba would round a float to suit `-> int`, where Python returns the float."""
    sorts = [types.boolean, types.int64, types.float32, types.float64]
    for block in state.func_ir.blocks.values():
        if isinstance(block.terminator, ir.Return):
            for cast in block.find_exprs("cast"):
                found, promised = widened(state.typemap[cast.value.name]), state.return_type
                if found in sorts and promised in sorts[: sorts.index(found)]:
                    raise Complaint(f"it is annotated to return {promised}, not {found}", cast.loc)


def _simplify_raise(block: Any) -> None:
    """Making the exception would allocate. Its class and its fixed words are all that is kept."""
    place = block.terminator.loc
    assigned = [inst.value for inst in block.find_insts(ir.Assign) if inst.loc.line >= place.line]
    values = [source.value for source in assigned if isinstance(source, ir.Global | ir.Const)]
    classes = [v for v in values if isinstance(v, type) and issubclass(v, BaseException)]
    words = "...".join(value for value in values if isinstance(value, str))
    block.body[:] = [inst for inst in block.body if inst.loc.line < place.line]
    block.append(ir.StaticRaise((*classes, Exception)[0], (words,) if words else (), place))


def _vet(source: Any, modules: dict[str, ModuleType]) -> Any:
    """The value of the right side of an assignment, if that is known before the kernel runs."""
    operation = source.op if isinstance(source, ir.Expr) else None
    if operation in ("build_list", "build_set", "build_map"):
        raise Complaint(ALLOCATES, source.loc)
    if isinstance(source, ir.Yield):
        raise Complaint("a kernel cannot yield", source.loc)
    if isinstance(source, ir.Global | ir.FreeVar):
        name, value = source.name, source.value
    elif operation == "getattr" and source.value.name in modules:
        name, value = source.attr, getattr(modules[source.value.name], source.attr, Unusable)
        if value is Unusable:
            raise Complaint(f"the module has no {name}", source.loc)
    else:
        return None
    if value is str:  # as in an f-string
        raise Complaint(MAKES_STRING, source.loc)
    if isinstance(value, Unusable):
        raise Complaint(f"{name} {value.trouble}", source.loc)
    return value

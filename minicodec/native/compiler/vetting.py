"""A first pass over a kernel, which simplifies each `raise`, and refuses what cannot work."""

from types import ModuleType
from typing import Any

from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass

from minicodec.native.compiler.complaints import ALLOCATES, Complaint
from minicodec.native.recipe import Unusable


@register_pass(mutates_CFG=False, analysis_only=False)
class Vetting(FunctionPass):  # type: ignore[misc]
    _name = "minicodec_vetting"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        modules: dict[str, ModuleType] = {}  # by the variables that hold them
        for block in state.func_ir.blocks.values():
            if isinstance(block.terminator, ir.Raise):
                _simplify_raise(block)
            for assignment in block.find_insts(ir.Assign):
                if isinstance(value := _vet(assignment.value, modules), ModuleType):
                    modules[assignment.target.name] = value
        return True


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
    if isinstance(value, Unusable):
        advice = "mark it @kernel" if value.kind == "function" else "use numbers, tuples and arrays"
        raise Complaint(f"{name} is a plain {value.kind}: {advice}", source.loc)
    return value

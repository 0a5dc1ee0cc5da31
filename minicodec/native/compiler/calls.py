"""How one kernel calls another.

Numba's functions take a place for the result, a place for an exception and then the arguments, and
return a status. A kernel's status is all that it says of a failure, so the second place is free:
it holds how many times the kernels under way have called themselves.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from minicodec.native.compiler.complaints import Complaint

STATUS = ir.IntType(32)  # above 0 is a failure
COUNT = ir.IntType(64)
DEEPEST = 500


def call(
    context: Any,
    builder: Any,
    callee: Any,
    signature: Any,
    arguments: Any,
    depth: Any = None,
    can_fail: bool = True,
) -> Any:
    """With no `depth`, it is the caller's."""
    result, slot = (
        cgutils.alloca_once(builder, callee.args[0].type.pointee),
        builder.function.args[1],
    )
    if depth is not None:
        slot = builder.bitcast(cgutils.alloca_once_value(builder, depth), callee.args[1].type)
    packed = context.get_arg_packer(signature.args).as_arguments(builder, arguments)
    status = builder.call(callee, [result, slot, *packed])
    if can_fail:
        pass_on_failure(builder, status)
    return context.get_returned_value(builder, signature.return_type, builder.load(result))


def call_itself(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if signature.return_type != context.fndesc.restype:
        raise Complaint(f"it is annotated to return None, not {context.fndesc.restype}")
    depth = builder.load(builder.bitcast(builder.function.args[1], COUNT.as_pointer()))
    with cgutils.if_unlikely(builder, builder.icmp_signed(">=", depth, COUNT(DEEPEST))):
        context.call_conv.return_user_exc(builder, RecursionError, (f"{DEEPEST} calls deep",))
    deeper = builder.add(depth, COUNT(1))
    return call(context, builder, builder.function, signature, arguments, deeper)


def pass_on_failure(builder: Any, status: Any) -> None:
    with cgutils.if_unlikely(builder, builder.icmp_signed(">", status, STATUS(0))):
        builder.ret(status)

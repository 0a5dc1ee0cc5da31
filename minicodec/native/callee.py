"""Something that compiled code can call, given by the instructions that a call becomes."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numba import types
from numba.core.registry import cpu_target
from numba.extending import models, register_model

# (context, builder, signature, arguments) -> result, as Numba's lowering wants it
Emitter: TypeAlias = Callable[[Any, Any, Any, Sequence[Any]], Any]

_serial_numbers = itertools.count()


class CalleeType(types.Callable, types.Dummy):  # type: ignore[misc]
    def __init__(self, signature_for: Callable[..., Any]) -> None:
        super().__init__(f"callee{next(_serial_numbers)}")
        self.signature_for = signature_for

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        return None if keywords else self.signature_for(*arguments)

    def get_call_signatures(self) -> tuple[tuple[()], bool]:
        return (), True

    def get_impl_key(self, signature: Any) -> str:
        return str(self.name)


register_model(CalleeType)(models.OpaqueModel)


class Callee:
    """`signature_for` maps the arguments' types to a signature; `emit` writes the call."""

    def __init__(self, signature_for: Callable[..., Any], emit: Emitter) -> None:
        self._numba_type_ = CalleeType(signature_for)
        definition = emit, self._numba_type_.name, (types.VarArg(types.Any),)
        cpu_target.target_context.insert_func_defn([definition])

"""Something that compiled code can call, given by the instructions that a call becomes."""

import inspect
import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numba import types
from numba.core.registry import cpu_target
from numba.extending import models, register_model

from minicodec.native.compiler.complaints import Complaint

# (context, builder, signature, arguments) -> result, as Numba's lowering wants it
Emitter: TypeAlias = Callable[[Any, Any, Any, Sequence[Any]], Any]

_serial_numbers = itertools.count()


def widened(kind: Any) -> Any:
    """The one type that stands for all of its sort."""
    kind = types.unliteral(kind)
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([widened(member) for member in kind])
    return types.int64 if isinstance(kind, types.Integer) else kind


class CalleeType(types.Callable, types.Dummy):  # type: ignore[misc]
    def __init__(self, name: str, signature_for: Callable[..., Any], takes: inspect.Signature):
        super().__init__(f"{name}#{next(_serial_numbers)}")
        self.signature_for, self.takes = signature_for, takes

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            raise Complaint(f"{self.name} takes its arguments by position")
        try:
            self.takes.bind(*arguments)
        except TypeError as problem:
            raise Complaint(f"{self.name}({', '.join(self.takes.parameters)}): {problem}") from None
        return self.signature_for(*arguments)

    def get_call_signatures(self) -> tuple[tuple[()], bool]:
        return (), True

    def get_impl_key(self, signature: Any) -> str:
        return str(self.name)


register_model(CalleeType)(models.OpaqueModel)


class Callee:
    """`signature_for` maps the arguments' types to a signature; `emit` writes the call.

    It takes the `parameters` that are named, or else those of `signature_for`.
    """

    def __init__(
        self, name: str, signature_for: Callable[..., Any], emit: Emitter, parameters: Any = None
    ) -> None:
        takes = inspect.signature(signature_for)
        if parameters is not None:
            kind = inspect.Parameter.POSITIONAL_ONLY
            takes = inspect.Signature([inspect.Parameter(each, kind) for each in parameters])
        self._numba_type_ = CalleeType(name, signature_for, takes)
        definition = emit, self._numba_type_.name, (types.VarArg(types.Any),)
        cpu_target.target_context.insert_func_defn([definition])

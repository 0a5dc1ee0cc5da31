"""Writing fewer of LLVM's instructions. Each costs time to make, print, parse and throw away.

Numba puts every array together from seven fields, only to take two or three of them out again.
"""

from typing import Any

from llvmlite import ir

# Instructions that do nothing but give a value.
IDLE = {"insertvalue", "extractvalue", "getelementptr", "load", "bitcast", "inttoptr", "mul"}


class Builder(ir.IRBuilder):  # type: ignore[misc]
    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """What was put into a struct need not be taken out of it."""
        path, holder = list(idx) if isinstance(idx, tuple | list) else [idx], agg
        while type(holder) is ir.InsertValue and len(holder.indices) == 1:
            if holder.indices[0] == path[0]:
                return self.extract_value(holder.value, path[1:]) if path[1:] else holder.value
            holder = holder.aggregate
        return super().extract_value(agg, idx, name)


def drop_unused(function: Any) -> None:
    """Keep the instructions that have an effect, and all that they need."""
    instructions = [each for block in function.blocks for each in block.instructions]
    used: set[int] = set()
    waiting = [each for each in instructions if each.opname not in IDLE]
    while waiting:
        if id(value := waiting.pop()) not in used and isinstance(value, ir.Instruction):
            used.add(id(value))
            waiting += value.operands
            if isinstance(value, ir.PhiInstr):
                waiting += [incoming for incoming, _ in value.incomings]
    for block in function.blocks:
        block.instructions[:] = [each for each in block.instructions if id(each) in used]

"""The processor that kernels are compiled for, and loading their machine code into memory."""

import ctypes
import os
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from minicodec.native import printing, running
from minicodec.native.faults import unavailable

ENTRY = "minicodec_entry"  # int entry(const int64 *arguments, void *result); 0 if all went well

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()
llvm.add_symbol(printing.SYMBOL, ctypes.cast(printing.show, ctypes.c_void_p).value)

_engines: list[Any] = []  # each owns the memory that its code runs from


def processor() -> tuple[str, str]:
    """This processor's name and instruction sets, or those of an older one that is asked for."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, opt=2, reloc=relocation, jit=True)


def link(object_code: bytes, symbols: list[str]) -> Callable[..., int]:
    """The entry function of an object file, which calls `symbols` outside itself."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    if missing := [symbol for symbol in symbols if not llvm.address_of_symbol(symbol)]:
        raise unavailable(f"the C library has no {missing[0]}")
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    _engines.append(engine)
    running.explain_crashes()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_char_p)
    return prototype(engine.get_function_address(ENTRY))

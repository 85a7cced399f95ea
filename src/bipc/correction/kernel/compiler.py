"""Compile the kernel once into a file of machine code, and load that file.

Compiling takes seconds, so it runs in a process of its own, which outlives a short solve. Loading needs only llvmlite,
and takes a tenth of the time that Numba needs to start and read its own cache.
"""

from __future__ import annotations

import atexit
import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

Entry = Callable[[int], None]
"""Takes the address of a table of `Arrays`. ctypes releases the interpreter lock while it runs."""

_SOURCES = ("layout", "jit", "state", "cycles", "chains", "moves", "entry", "compiler")
_NAME = "bipc_kernel"
_BOOT = "import sys; sys.path[:] = sys.argv[2:]; from bipc.correction.kernel.compiler import build; build(sys.argv[1])"
_lock = threading.Lock()


def kernel(*, wait: bool = False) -> Entry | None:
    """None while it is being compiled, which the first call starts, or if that has failed."""
    with _lock:
        if not (file := _file()).exists():
            building = _building(file)
            if wait:
                building.wait()
        return _loaded(file)[0] if file.exists() else None


@cache
def _file() -> Path:
    """In the user's cache, named after the source and the processor. Without such a cache, each process compiles."""
    import llvmlite.binding as llvm

    sources = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES)
    target = llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    try:
        (folder := user_cache_path("bipc")).mkdir(0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        atexit.register(shutil.rmtree, folder := Path(tempfile.mkdtemp(prefix="bipc-")), ignore_errors=True)
    return folder / f"kernel-{hashlib.sha256(sources + repr(target).encode()).hexdigest()[:20]}.o"


@cache
def _building(file: Path) -> subprocess.Popen[bytes]:
    with file.with_suffix(".log").open("ab") as log:
        command = [sys.executable, "-c", _BOOT, str(file), *map(str, sys.path)]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)


def build(target: str) -> None:
    """Write the file, unless another process has done so meanwhile."""
    from filelock import FileLock

    file = Path(target)
    with FileLock(file.with_suffix(".lock")):
        if not file.exists():
            (scratch := file.with_suffix(".tmp")).write_bytes(_machine_code())
            os.replace(scratch, file)


def _machine_code() -> bytes:
    os.environ["NUMBA_OPT"] = "0"  # Numba would optimise each function again within each of its callers.
    import llvmlite.binding as llvm
    import numba

    from bipc.correction.kernel.entry import entry
    from bipc.correction.kernel.jit import OPTIONS, TABLE

    function = numba.cfunc(numba.void(TABLE), **OPTIONS)(entry)
    module, machine = llvm.parse_assembly(function.inspect_llvm()), _machine()
    # Once the other functions are private, LLVM sees that none of them raises, and drops the calls into Numba for that.
    for one in module.functions:
        if one.name == function.native_name:
            one.name = _NAME
        elif not one.is_declaration:
            one.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    if calls := [one.name for one in module.functions if one.is_declaration and one.name.startswith("numba_")]:
        raise RuntimeError(f"The kernel may raise an exception, and so calls {calls[0]}.")
    return machine.emit_object(module)


def _machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(cpu, features, opt=3, jit=True)


@cache
def _loaded(file: Path) -> tuple[Entry, object]:
    """Also the engine, which owns the code's memory."""
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(file.read_bytes()))
    engine.finalize_object()
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address(_NAME)), engine

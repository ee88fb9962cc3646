"""Runs a module on wasmtime: host.py FILE EXPORT [FOLDER [ARGUMENT...]]

It calls any `_initialize`, and then the export, and prints what that gives. WASI is provided only
with a FOLDER. With SAME_MEMORY set, it fails if the call changes the memory exported as `memory`.
With TIMED set, it prints the seconds that the call took in place of its value.
"""

import os
import random
import sys
import time

import wasmtime

file, export, *rest = sys.argv[1:]
engine = wasmtime.Engine()
store, linker = wasmtime.Store(engine), wasmtime.Linker(engine)
if rest:
    wasi = wasmtime.WasiConfig()
    wasi.argv, wasi.env = ["program", *rest[1:]], [("FIRST", "1"), ("SECOND", "two")]
    wasi.inherit_stdin(), wasi.inherit_stdout(), wasi.inherit_stderr()
    wasi.preopen_dir(rest[0], "/")
    store.set_wasi(wasi)
    linker.define_wasi()
exports = linker.instantiate(store, wasmtime.Module.from_file(engine, file)).exports(store)
if "_initialize" in exports and export != "_start":
    exports["_initialize"](store)

memory = exports["memory"] if "SAME_MEMORY" in os.environ else None
if memory:
    before = random.randbytes(memory.data_len(store))
    memory.write(store, before)
began = time.perf_counter()
try:
    value, status = exports[export](store), 0
except wasmtime.ExitTrap as stop:
    value, status = None, stop.code
if "TIMED" in os.environ:
    value = time.perf_counter() - began
if memory and memory.read(store) != before:
    sys.exit("the exported memory has changed")
if value is not None:
    print(value)
sys.exit(status)

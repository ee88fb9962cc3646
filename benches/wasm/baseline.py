"""Runs a WASI command on wasmtime: baseline.py FILE [ARGUMENT...]

It grants the folder `data`, keeps the machine code in FILE.compiled, and uses that if it is there.
It writes the seconds that it took to `seconds.txt`, without those of starting Python.
"""

import pathlib
import sys
import time

import wasmtime

file = sys.argv[1]
compiled = pathlib.Path(file + ".compiled")

began = time.perf_counter()
engine = wasmtime.Engine()
if compiled.exists():
    module = wasmtime.Module.deserialize_file(engine, str(compiled))
else:
    module = wasmtime.Module.from_file(engine, file)
store, linker, wasi = wasmtime.Store(engine), wasmtime.Linker(engine), wasmtime.WasiConfig()
wasi.argv = sys.argv[1:]
wasi.inherit_stdout(), wasi.inherit_stderr()
wasi.preopen_dir("data", ".")
store.set_wasi(wasi)
linker.define_wasi()
try:
    linker.instantiate(store, module).exports(store)["_start"](store)
except wasmtime.ExitTrap as stop:
    if stop.code != 0:
        raise
pathlib.Path("seconds.txt").write_text(str(time.perf_counter() - began))

if not compiled.exists():
    compiled.write_bytes(module.serialize())

"""Runs a component on wasmtime: host.py FILE HOST CALL...

HOST is `bare`, which provides no imports at all, or `wasi`, with the current folder granted.
A CALL is `run`, for a command, or an exported function and its arguments: `add(1, 2)`. The results
are printed.
"""

import ast
import sys

import wasmtime
from wasmtime.component import Component, Linker

file, host, *calls = sys.argv[1:]
engine = wasmtime.Engine()
store, linker = wasmtime.Store(engine), Linker(engine)
if host == "wasi":
    wasi = wasmtime.WasiConfig()
    wasi.inherit_stdout(), wasi.inherit_stderr()
    wasi.preopen_dir(".", "/")
    store.set_wasi(wasi)
    linker.add_wasip2()
instance = linker.instantiate(store, Component.from_file(engine, file))


def command():
    interface = instance.get_export_index(store, "wasi:cli/run@0.2.0")
    return instance.get_func(store, instance.get_export_index(store, "run", interface))


for call in calls:
    if call == "run":
        print("status", command()(store).tag, flush=True)
    else:
        name, arguments = call.removesuffix(")").split("(", 1)
        function = instance.get_func(store, name)
        print(function(store, *ast.literal_eval(f"[{arguments}]")), flush=True)

"""Compiles every loop for a target that this processor cannot run. Arguments: a triple, and the loops' signatures."""

import importlib
import pickle
import sys
from pathlib import Path

import llvmlite.binding as llvm

triple, signatures = sys.argv[1:]
llvm.initialize_all_targets()
llvm.initialize_all_asmprinters()
llvm.get_process_triple = lambda: triple

for name, signature in pickle.loads(Path(signatures).read_bytes()).items():
    module, _, function = name.rpartition(".")
    loop = getattr(importlib.import_module(module), function)
    loop.dispatcher.compile(signature)
    assert triple in loop.dispatcher.inspect_llvm(signature)
    print(name)

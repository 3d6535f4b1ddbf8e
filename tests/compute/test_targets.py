"""What users run is what is tested: every loop, for every target. And a compiler's failure costs them only speed."""

import importlib
import pickle
import re
import shutil

import pytest

from bench import ROOT, lend_cache, python
from smcg._compute import jit, targets

pytestmark = pytest.mark.skipif(not jit.BUILD.loops, reason="needs numba")
TRIPLES = dict.fromkeys((targets.AVX512, targets.AVX2, targets.SSE2), "x86_64-unknown-linux-gnu")
TRIPLES[targets.NEON] = "aarch64-unknown-linux-gnu"
WORK = """
import smcg
from bench import *
from smcg._compute.jit import BUILD, COMPILED
from smcg.simulation import sinr_db
x, sent = simulator().generate(9000)
print(sinr_db(smcg.Beamformer(steering()).process(x)[3000:], sent[0, 3000:]) > 16, COMPILED and BUILD.target.name)
"""


def all_loops():
    from smcg._compute.loops import Loop

    for file in (ROOT / "python").rglob("*.py"):
        if "@entry_point" in file.read_text():
            importlib.import_module(".".join(file.relative_to(ROOT / "python").with_suffix("").parts))
    return {name: loop for name, loop in Loop.by_name.items() if name.startswith("smcg.")}


def test_the_build_has_every_loop():
    assert set(jit.BUILD.loops) == set(all_loops())


@pytest.mark.parametrize("target", TRIPLES, ids=lambda target: target.name)
def test_every_loop_compiles_for(target, tmp_path):
    if target in targets.usable():
        done = python("-c", WORK, env=target.environment)
        assert done.stdout.split() == ["True", target.name], done.stderr
        return
    signatures = {name: loop.load(loop.code).signature.args for name, loop in all_loops().items()}
    (tmp_path / "signatures").write_bytes(pickle.dumps(signatures))
    environment = target.environment | {"SMCG_COMPILE_IN_PROCESS": "1"}
    done = python(ROOT / "tests/compile_for.py", TRIPLES[target], tmp_path / "signatures", env=environment)
    if "No available targets" in done.stderr:
        pytest.skip("this LLVM cannot compile for other processors")
    assert done.stdout.split() == list(signatures), done.stderr


def test_the_model_of_processor_does_not_matter_and_the_host_s_numba_is_left_alone():
    script = WORK + "import numba, os; print(numba.config.CPU_NAME, os.environ['NUMBA_CPU_NAME'])"
    done = python("-c", script, env={"NUMBA_CPU_NAME": "skylake"})
    assert (done.stdout.split(), done.stderr) == (["True", jit.BUILD.target.name, "skylake", "skylake"], "")


@pytest.fixture
def copy(tmp_path):
    """Runs WORK on a copy of the package, whose compiler first runs the code given."""
    shutil.copytree(ROOT / "python" / "smcg", tmp_path / "smcg", ignore=shutil.ignore_patterns("__pycache__"))

    def run(in_compiler="", script=WORK, **environment):
        hook = f"import os\nif os.environ.get('SMCG_COMPILE_IN_PROCESS'):\n    {in_compiler or 'pass'}\n"
        (tmp_path / "sitecustomize.py").write_text(hook)
        places = {"PYTHONPATH": f"{tmp_path}:{ROOT / 'tests'}", "XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
        return python("-c", script, env=places | environment)

    return run


FAILURES = {
    "an error": "import llvmlite.binding as llvm; llvm.ModuleRef.verify = lambda _: 1 / 0",
    "a crash": "os.abort()",
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_compiler_that_fails_costs_one_line_and_is_not_waited_for_again(failure, copy):
    first, second = copy(FAILURES[failure]), copy(FAILURES[failure])
    assert first.stdout.split() == second.stdout.split() == ["True", "False"]
    assert re.fullmatch(r"smcg is on its slow path: compiling for .* failed .*smcg compile.*\n", second.stderr)
    assert re.fullmatch(r"smcg is compiling.*\n" + re.escape(second.stderr), first.stderr)


@pytest.mark.skipif(len(TRIPLES.keys() & targets.usable()) < 2, reason="needs a processor that runs two targets")
def test_where_the_fastest_target_fails_the_next_is_used(copy, tmp_path):
    fastest, second = targets.usable()[:2]
    python("-c", WORK, env=second.environment)
    lend_cache(tmp_path / "smcg")
    for build in tmp_path.rglob(f"*-{fastest.name}.loops"):
        build.write_bytes(build.read_bytes()[:1000])  # as after a power cut
    done = copy("os.abort()")
    assert done.stdout.split() == ["True", second.name]
    assert f"uses its slower loops for {second.name}" in done.stderr


def test_a_user_with_no_home_folder_uses_the_installation_s_loops(copy, tmp_path):
    lend_cache(tmp_path / "smcg")
    done = copy("os.abort()", HOME="/nonexistent", XDG_CACHE_HOME="")
    assert (done.stdout.split(), done.stderr) == (["True", jit.BUILD.target.name], "")


def test_it_works_where_no_folder_is_writable(copy, tmp_path):
    (tmp_path / "smcg" / "__pycache__").touch()  # a file in the place of each folder stops even root
    (tmp_path / "built").write_bytes(pickle.dumps(jit.BUILD.loops))
    replay = f"os.execlp('cat', 'cat', {str(tmp_path / 'built')!r})"  # which saves a minute
    done = copy(replay, XDG_CACHE_HOME=str(tmp_path / "smcg" / "__pycache__"))
    assert done.stdout.split() == ["True", jit.BUILD.target.name], done.stderr
    assert not list(tmp_path.rglob("*.loops"))


@pytest.mark.parametrize("command", ["--help", "run --help", "--version"])
def test_help_does_not_wait_for_the_compiler(command, copy):
    done = copy("os.abort()", f"import smcg.cli; smcg.cli.main({command.split()})")
    assert (done.returncode, done.stderr) == (0, "")

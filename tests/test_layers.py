"""The package's layout, as docs/architecture.md draws it."""

import ast
import re

from bench import ROOT
from smcg._dsp.chain.ways import WAYS

PACKAGE = ROOT / "python" / "smcg"
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}
SIGNAL_PROCESSING = 2
LEVELS = {"_support": 0, "_compute": 1, "_io": 3, "calibration": 3, "blocks": 4, "cli": 5, "_precompile": 5}
LEVELS |= {"__init__": 6, "__main__": 6}


def level(name):
    return LEVELS.get(name.removesuffix(".py"), SIGNAL_PROCESSING)


def imports(path):
    """Each imported name in full, as a list of its parts."""
    for node in ast.walk(ast.parse(SOURCES[path])):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = ["smcg", *path.parts][: -node.level] if node.level else []
            yield from ([*start, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)


def test_imports_point_down():
    ours = [(path, name) for path in SOURCES for name in imports(path) if name[0] == "smcg" and len(name) > 1]
    assert len(ours) > 1000
    assert [(path, name) for path, name in ours if level(name[1]) > level(path.parts[0])] == []


def test_only_the_programs_know_gnu_radio_and_qt():
    knowing = {path.parts[0] for path in SOURCES for name in imports(path) if name[0] in ("gnuradio", "pmt", "PyQt5")}
    assert knowing <= {"blocks", "cli"}


def test_signal_processing_knows_no_files():
    for path in SOURCES:
        if level(path.parts[0]) == SIGNAL_PROCESSING:
            assert not {name[0] for name in imports(path)} & {"pathlib", "io", "socket", "soundfile"}, path
            assert not re.search(r"\bopen\(", SOURCES[path]), path


def test_there_are_at_most_five_private_folders():
    assert len({path.parts[0] for path in SOURCES if len(path.parts) > 1 and path.parts[0].startswith("_")}) <= 5


def test_at_most_five_files_name_a_way_of_listening():
    """An angle is left out, since that is also the name of a setting."""
    names = set(WAYS) - {"angle"}

    def names_one(text):
        return any(isinstance(node, ast.Constant) and node.value in names for node in ast.walk(ast.parse(text)))

    assert len([path for path, text in SOURCES.items() if names_one(text)]) <= 5


def test_nothing_walks_the_call_stack():
    assert [path for path, text in SOURCES.items() if re.search(r"f_back|_getframe|inspect\.stack", text)] == []


def test_each_equation_of_the_manual_is_named_in_the_code():
    numbered = [int(n) for n in re.findall(r"(?m)^\((\d+)\) ", (ROOT / "docs" / "algorithm.md").read_text())]
    named = set()
    for mention in re.findall(r"Equations? ((?:\(\d+\)(?: and | to )?)+)", "".join(SOURCES.values())):
        for first, last in re.findall(r"\((\d+)\)(?: to \((\d+)\))?", mention):
            named.update(range(int(first), int(last or first) + 1))
    assert numbered == list(range(1, len(numbered) + 1))
    assert named == set(numbered)

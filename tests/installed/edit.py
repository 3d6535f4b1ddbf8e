"""Script: edit the forms in GRC's own model of a flowgraph, as a user would, and print what happens as JSON."""

import json
import logging
import sys

from gnuradio import gr
from gnuradio.grc.core.generator import Generator
from gnuradio.grc.core.platform import Platform

logging.disable(logging.CRITICAL)
platform = Platform(version=gr.version(), version_parts=(3, 10, 0), prefs=gr.prefs())
platform.build_library()
flowgraph = platform.make_flow_graph(sys.argv[1])


def apply(block, key, text):
    block.params[key].set_value(text)
    flowgraph.rewrite()
    flowgraph.validate()


report = {"wires": len(flowgraph.connections), "typos": {}, "broken": [], "blank": [], "errors": {}}
for name, key, typo in json.loads(sys.argv[2]):
    block = flowgraph.get_block(name)
    before = block.params[key].get_value()
    apply(block, key, typo)
    report["errors"][f"{name}.{key}={typo}"] = " ".join(flowgraph.get_error_messages())
    platform.save_flow_graph("saved.grc", flowgraph)
    reopened = platform.make_flow_graph("saved.grc")
    apply(block, key, before)
    report["typos"][f"{name}.{key}={typo}"] = [
        len(flowgraph.connections),
        len(reopened.connections),
        flowgraph.is_valid(),
    ]

for block in [block for block in flowgraph.blocks if "smcg" in block.key] if len(sys.argv) > 3 else ():
    for key, field in list(block.params.items()):
        if field.dtype not in ("enum", "id") and key not in ("minoutbuf", "maxoutbuf", "affinity", "alias", "comment"):
            before = field.get_value()
            apply(block, key, "")
            if flowgraph.is_valid():
                generator = Generator(flowgraph, ".")
                generator.write()
                try:
                    with open(generator.file_path) as file:
                        compile(file.read(), key, "exec")
                    report["blank"].append(key)
                except SyntaxError:
                    report["broken"].append(f"{block.key}.{key}")
            apply(block, key, before)
print("\nREPORT" + json.dumps(report))

"""Print the folder, relative to the prefix given, from which this Python imports packages."""

import os
import site
import sys
from pathlib import Path

prefix = Path(os.path.abspath(sys.argv[1]))
searched = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]
inside = [folder for folder in searched if {prefix / "lib", prefix / "lib64"} & set(folder.parents)]
usual = Path("lib", f"python{sys.version_info.major}.{sys.version_info.minor}", "site-packages")
print(inside[0].relative_to(prefix) if inside else usual)

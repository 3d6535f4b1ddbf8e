"""The requirements. They depend on the Python that is installed into, so pyproject.toml cannot state them."""

import subprocess
import sys

from setuptools import setup

# -E undoes pip's isolation of the build, which hides what is installed.
PROBE = [sys.executable, "-E", "-c", "import gnuradio.gr, numpy; print(numpy.__version__)"]
version = subprocess.run(PROBE, capture_output=True, text=True).stdout.split()[-1:]

# The newest SciPy would bring a NumPy that GNU Radio was not built against.
numpy = f"numpy=={version[0]}" if version else "numpy"
setup(install_requires=[numpy, "numba>=0.56", "scipy", "soundfile", "threadpoolctl>=3", "tqdm"])

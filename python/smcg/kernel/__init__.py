"""The sample loops. Internal: compiled by numba where it is installed, run as they stand where it is not."""

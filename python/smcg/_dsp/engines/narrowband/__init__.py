"""One weight a channel for each output: held from a batch estimate, or tracked."""

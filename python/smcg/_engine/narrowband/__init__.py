"""One weight a channel for each output: held from a review, or tracked."""

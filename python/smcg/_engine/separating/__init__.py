"""Each transmitter on an output of its own."""

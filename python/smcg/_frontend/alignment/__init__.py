"""Whether the channels are in step, and lining them up."""

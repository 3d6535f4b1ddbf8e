"""From a wide band to a channel, and from that to sound."""

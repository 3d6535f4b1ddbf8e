"""From angles and frequencies to what a beamformer is told."""

"""What stands around a beamformer: aiming, aligning, tuning, sound and levels."""

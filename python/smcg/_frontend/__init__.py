"""What the blocks and the commands share: angles, measured powers and pictures."""

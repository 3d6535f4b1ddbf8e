"""What the blocks and the commands share."""

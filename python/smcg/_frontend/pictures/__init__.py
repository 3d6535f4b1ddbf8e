"""What the pictures show, whichever library draws them."""

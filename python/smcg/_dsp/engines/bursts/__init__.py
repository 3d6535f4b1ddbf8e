"""Every burst, from wherever it comes, on one output."""

"""Input and output: recordings, radios, the server, and small text files."""

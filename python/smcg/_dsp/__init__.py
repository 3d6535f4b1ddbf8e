"""Signal processing. It knows nothing of files, radios or GNU Radio."""

"""A design's report and its files."""

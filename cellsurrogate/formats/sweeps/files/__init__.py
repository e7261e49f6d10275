"""Each format of sweep, read into blocks of named columns."""

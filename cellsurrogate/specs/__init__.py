"""Every table of every spec, as one class for TOML, dicts and Python alike."""

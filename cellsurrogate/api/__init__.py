"""The Python interface: what the commands do, in memory."""

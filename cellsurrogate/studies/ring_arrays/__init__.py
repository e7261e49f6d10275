"""Side lobes against directivity, for concentric rings of elements."""

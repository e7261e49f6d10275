"""Builds that resume, with our solver or a user's, and the cache of them."""

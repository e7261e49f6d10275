"""Search algorithms, compared over seeded trials."""

"""The reflection phases that a target asks of ideal cells."""

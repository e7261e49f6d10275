"""A model's errors, the truth that they are measured against, and the choice among models."""

"""What a beam is asked to be. Each kind gives a starting phase, limits for the optimiser, and figures of merit."""

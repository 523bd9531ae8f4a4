"""Runs functions in worker processes, so that a crash or a hang costs only that one call."""

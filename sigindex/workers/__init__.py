"""Runs calls elsewhere, in local processes or on a cluster, so that a crash or a hang costs only one call."""

"""The one place that answers "is this region that signer's?".

`sought` says who is meant, `evidence` measures regions against their samples, `rule` makes a verdict of
the measurements, and `judge` sees to it that every region gets one, with a person's decisions on top.
"""

"""A stand-in vehicle to rehearse and test with.

It keeps its own mode numbers and frame conversions, so that a mistake in the bridge's is not
mirrored here and hidden.
"""

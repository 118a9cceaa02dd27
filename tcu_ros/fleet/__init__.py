"""The state of each UAV, where it may be when it is not heard, the dock and the ferries."""

"""Autopilots as airframes: one state machine, an adapter for each protocol, and a stand-in."""

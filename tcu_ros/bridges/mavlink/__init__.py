"""MAVLink for PX4 and ArduPilot Copter, from the wire up to the adapter."""

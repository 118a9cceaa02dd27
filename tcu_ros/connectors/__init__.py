"""Receivers in and outputs out: MQTT, the formats that come over it, and InfluxDB."""

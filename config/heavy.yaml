# The nominal mission with real payloads. Interference now decides who can be served together.
version: 1
sources:
  min_payload_bits: 2e6
planner:
  name: tcu-fast

# Sensors that sleep: 30 on 802.15.4 send once every five minutes, over 1.5 km by 1.5 km. Four DJI
# Mavic 3s and two pads find their clocks, and then meet their sendings, for two hours.
version: 1
mission:
  slots: 3600
  slot_s: 2
area:
  side_m: 1500
deployment:
  clusters: 30
swarm:
  aircraft: mavic3
  max_speed_mps: 15
  min_altitude_m: 30
  start_altitude_m: 40
  max_altitude_m: 120
sources:  # They forget in about an hour, and vary by 1.
  theta: 0.0003
  sigma: 0.0245
  min_payload_bits: 256
  send_period_s: 300
radio:
  model: ieee802154
planner:
  name: patrol
  starvation_slots: 900
dock:
  pads: 2
  turnaround_s: 120

# Two emulated UAVs fly with a PX4 and an ArduPilot vehicle, in wind. To rehearse it:
#   tcu stand-in examples/mixed.yaml     in one terminal
#   tcu launch examples/mixed.yaml       in another
version: 1

area:
  datum: {lat_deg: 47.3933, lon_deg: 8.5390}  # Where the FC stands.

swarm:
  battery_j: 100000  # Real vehicles also climb to their start, and fly home at the end.
  # As they ship, PX4 sinks on a dead link, and both return blind if an RC link fails.
  # set_parameters lets the bridge mend that.
  autopilots:
    2: {kind: px4, endpoint: "udpin:127.0.0.1:14540", system_id: 1, arm: true, set_parameters: true}
    3: {kind: ardupilot, endpoint: "udpin:127.0.0.1:14551", system_id: 2, arm: true,
        set_parameters: true}

airframe:  # Of the emulators and the stand-ins. The planner's margin follows from it.
  lag_s: 0.4
  max_acceleration_mps2: 3
  wind_mps: [0.8, -0.6, 0]
  gust_mps: 0.3

safety:
  descent_speed_mps: 1.5

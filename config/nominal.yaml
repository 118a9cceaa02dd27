# The paper's nominal mission. This file lists every key with its default, so a scenario of your
# own needs only the keys that differ. Units are SI, or decibels where the key says so.
version: 1

# The run itself.
mission:
  name: nominal  # Shown in summaries and reports.
  slots: 100     # T; null for a mission with no end.
  slot_s: 1      # δ_t.
  seed: 0        # Governs the layout, the channels, the sources and the wind.
  start: null    # The date and time of slot 0, such as 2026-06-01T05:30+02:00; null for the launch.

# The square [0, side]², with the fusion centre (FC) at the origin.
area:
  side_m: 1000   # Length of a side.
  datum: null    # The FC's lat_deg, lon_deg and altitude_m. Several autopilots need it.
  terrain: null  # A file of the ground's height, or a list or a folder of tiles; null for a flat field.
  terrain_crs: null   # Its coordinate system, such as EPSG:27700, where the file names none.
  terrain_unit: null  # The unit of its heights, where the file names none: m, ft or us-ft.
  antenna_m: 2   # Over terrain: how high the FC's and the sensors' antennas stand.

# Where the sensor clusters are.
deployment:
  layout: uniform       # uniform, cross, y, or hamlets: a group about each corner of the area.
  clusters: 15          # K.
  arm_m: 2000           # Length of each arm of the Y.
  tip_radius_m: 50      # The Y's clusters lie within this distance of its tips.
  hamlet_spread_m: 220  # Standard deviation of a cluster's east and north about its hamlet.
  sites: null           # A table or a map of your own sensors, in place of the layout.

# The UAVs.
swarm:
  uavs: 4                  # N. It may be 0 where there are gateways or real inputs.
  start: ring              # A ring about the area's centre, an even grid over it, or the tips of the Y.
  start_positions_m: null  # [east, north, up] of each UAV, in place of `start`. Its home is the ground below.
  ring_radius_m: 50        # Widened where the UAVs would be too close.
  start_altitude_m: 100    # Above the ground.
  max_speed_mps: 5         # V_max.
  min_altitude_m: 50       # H_min.
  max_altitude_m: 150      # H_max.
  battery_j: 50000         # Each UAV's energy at the start.
  failures: []             # Such as {uav: 3, slot: 50}; with `until: 60` the UAV comes back.
  autopilots: {}           # By UAV index: the autopilots that replace emulated airframes.
  aircraft: null           # x500, mavic3, m30 or m350: it sets `battery_j` and `propulsion`.

# How an emulated airframe departs from its commands. By default it does not.
airframe:
  lag_s: 0                     # Time constant of the velocity's response.
  max_acceleration_mps2: null  # null for no limit.
  wind_mps: [0, 0, 0]          # Steady drift that the velocity loop does not reject: east, north, up.
  gust_mps: 0                  # Standard deviation of each horizontal component of the drift, drawn anew each slot.

# The rotary-wing power model.
propulsion:
  blade_power_w: 79.86        # Blade-profile power in hover, P_0.
  induced_power_w: 88.63      # Induced power in hover, P_i.
  tip_speed_mps: 120          # U_tip.
  induced_velocity_mps: 4.03  # Mean rotor-induced velocity in hover, v_0.
  drag_ratio: 0.6             # Fuselage drag ratio, d_0.
  solidity: 0.05              # Rotor solidity, s_a.
  air_density_kg_m3: 1.225    # ρ_a.
  disc_area_m2: 0.503         # Rotor disc area, A.

# What the clusters measure and send.
sources:
  theta: null           # Mean-reversion rate [1/s] where no file gives one; null for the paper's table.
  sigma: null           # Diffusion where no file gives one; null for the paper's table.
  weights: []           # Of the first clusters' errors, where no file gives one. The rest weigh 1.
  min_payload_bits: 32  # The least that an update carries, B_0.
  energy_j: 10000       # Each cluster's energy at the start.
  target_rate: null     # Updates a slot that each cluster is due, ω; null for N / K.
  fit: null             # The output of `tcu fit`, joined to the sites by name.
  replay: null          # A log to replay as the truth, in place of simulated sources.
  model: ou             # Fitted to that log where theta or sigma is not given: ou, cycle, hold or best.
  date_order: null      # How that log writes a date such as 03/04/2024; null if it shows.
  timezone: null        # The zone of its times that have no offset, such as Europe/Oslo.
  send_period_s: null   # The sensors sleep, and send this often where no file says; null if they answer when asked.
  send_times: null      # clock, or replay for the times of the log; null is clock if a period is given.
  buffer_readings: 0    # How many unacknowledged readings a sleeping sensor keeps, to hand over later.
  backlog_gap_s: 10     # From an acknowledgement to its next frame of those.

# How to read the site file and the log.
files:
  columns: {}         # By role, a column's heading or number: {name: probe, value: [air, soil]}.
  quantity: null      # The one to take from a log of several, such as temperature.
  skip_bad: false     # Whether rows and cells that cannot be read are left out, and named.
  decimal_mark: null  # Which of the two marks decimals in 1.234 and 1,234; null if it shows.
  crs: null           # The map grid of the sites' x and y, such as EPSG:32632; null for local metres.

# The sensor-to-UAV uplink, the air-to-ground (A2G) link and the air-to-air (A2A) links.
radio:
  model: paper                 # paper, ieee802154, lora, wifi, or one of yours.
  settings: {}                 # That model's own, such as a data sheet's numbers.
  channel: null                # held or moving; null is held for the paper's radio, and moving for the rest.
  outage_target: 0.01          # The greatest certified chance that an update fails, unless the radio is the paper's, held.
  retries: 3                   # The most that an update may be given on a moving channel.
  retry_gap_s: null            # From one try to the next, such as a stock MAC's 0.003; null waits for a new fade.
  steady_frame_s: 0.002        # In an update this short, a frame keeps one fade; in a longer one, it meets its deepest.
  drift_mps: 0.3               # How fast a moving channel changes in a hover, as a speed. The keys below are the paper's.
  carrier_hz: 2.4e9            # Carrier frequency, f_c.
  uplink_bandwidth_hz: 1e6     # Shared by all clusters, B^s.
  a2g_bandwidth_hz: 1e7        # B^A2G.
  a2a_bandwidth_hz: 1e6        # B^A2A.
  noise_density_dbm_hz: -174   # N_0.
  uplink_gain_db: -30          # Path gain at 1 m, β_0^S2U.
  uplink_exponent: 2.2         # Path-loss exponent, α_p^S2U.
  air_gain_db: -30             # A2A and A2G path gain at 1 m, β_0^air.
  air_exponent: 2.2            # A2A and A2G path-loss exponent, α_p^air.
  rician_k: 10                 # Rician factor of the A2A links, κ.
  a2a_threshold_db: 35         # SNR at which an A2A link works, γ^A2A.
  a2g_threshold_db: 3          # SNR at which the A2G link works, γ^A2G.
  packet_symbols: 1000         # Uplink packet length, n_p.
  max_error_probability: 1e-5  # Error target of one sensing window, ε_max.
  pilot_nmse: 0.0003           # Variance of a pilot's error over the link's mean power.
  z_own: 5                     # Standard deviations taken off the wanted amplitude.
  z_int: 2                     # Standard deviations added to each interfering amplitude.
  min_sensor_power_w: 0.001    # P_k^min, while transmitting.
  max_sensor_power_w: 2        # P_k^max.
  min_relay_power_w: 0.001     # P^relay_min.
  max_relay_power_w: 1         # P^relay_max.
  min_window_fraction: 0.05    # Shortest sensing or forwarding window, as a share of the slot.

# What keeps the swarm connected.
connectivity:
  lambda_min: 0.5           # Floor on the algebraic connectivity.
  delta: 0.3                # Allowed chance that the realised graph is below the floor, δ_c.
  edge_floor: true          # Whether each candidate link must work with probability 1 − η.
  eta: 0.05                 # η. The union bound certifies any flight when η ≤ 2δ / (N(N − 1)).
  candidate_radius_m: null  # UAVs further apart have no link, R_c; null for no limit.
  certificate: union        # union (reported), or exact (up to 6 UAVs) or chernoff (both held above 1 − δ).
  mode: connected           # With ferry, UAVs are sent beyond the FC's range, and carry the samples back.

# The planner and its objective.
planner:
  name: tcu-sca           # A built-in planner, or one of yours.
  mu: 0.8754              # Price of connectivity in the objective.
  deficit_weight: 0.5     # λ_Z.
  starvation_slots: 40    # A cluster of this age is served before any that is younger than it.
  motion: service         # Whether tcu-fast and whittle fly toward the service to come.
  flight_guard: 2         # Deviations of channel ageing that they add to z_int while they choose to fly.
  search_nodes: 200       # The most branches that their search opens in a slot.
  starts: 4               # TCU-SCA's starts, J.
  max_iterations: 12      # Solves of each start, I_max.
  tolerance: 0.001        # A start ends when its objective changes by less, ε_SCA.
  deadline_fraction: 0.8  # In a paced mission, the share of a slot by which the plan must be out.
  fallback: true          # Whether tcu-fast steps in when the planner fails, bails out or is late.
  learn_site: true        # Whether the scheduler learns the site's loss in flight, and which sensors are dead.
  settings: {}            # By a planner's name: the settings that it alone has.

# The failsafes.
safety:
  separation_m: 10         # Least distance between UAVs, d_safe.
  tracking_margin_m: null  # How far one UAV may stray from its commands; null derives it from the airframe.
  geofence_m: null         # [east, north] corners of a polygon of any shape; null for a box about everything.
  fence_margin_m: 200      # That box's distance from the outermost cluster, start or FC.
  no_fly_m: []             # No-fly zones: polygons of any shape, each a list of [east, north] corners.
  no_fly: null             # A file of more zones: ED-269, ED-318, OpenAir, a map, or a .plan with its geofence.
  no_fly_except: []        # The names of zones in that file that do not apply, as when you have permission.
  climb_speed_mps: 2.5     # The fastest, over terrain and from a dock.
  descent_speed_mps: 2     # While landing; also the fastest over terrain.
  return_reserve: 0.25     # A UAV leaves with this share more energy than the way home and the landing need.

# Where UAVs are turned round, at the FC. Without one, a mission ends with its batteries.
dock:
  pads: 0             # How many UAVs it charges or swaps at once; 0 for no dock.
  turnaround_s: 120   # On a pad, to a full battery: about 120 for a swap, and 1800 for a charge.
  reserve: 0.1        # The share of its battery that a UAV still has when it lands.
  max_age_s: null     # UAVs rest while no cluster would get older; null to fly all that they can.
  relaunch: operator  # Whether an autopilot takes off again only on the operator's word.
  rounds: []          # Local times, such as ["07:00", "19:00"]: UAVs then hear each sensor once, and rest.

# When the swarm may fly, and how a long mission is recorded.
operations:
  hours: null            # daylight, or local times such as "06:00-20:00"; null for day and night.
  timezone: null         # Such as Europe/Oslo; null for the offset of mission.start, or else this machine's zone.
  max_wind_mps: null     # The swarm lands when more is reported; null for no limit.
  calm_s: 600            # It flies again once the reports have been within that limit for so long.
  rotate_s: null         # A recording goes on in a new file after so long; null for a day if the mission has no end.
  keep_recordings: null  # How many of those files are kept, the newest; null for all.

# Real readings: where they come from, where they are kept, and where they go.
readings:
  inputs: []             # Receivers, such as {kind: chirpstack, broker: 'mqtt://localhost', value: object.level}.
  store: null            # An SQLite file; null for one in $ROS_HOME/tcu_ros, if there are inputs or outputs.
  outputs: []            # Such as {kind: influxdb, url: 'http://localhost:8086'}.
  estimate_period_s: 60  # How often the estimates go to the outputs.
  codes: [-9999, -999.9, -999, -127, 327.67, 3276.7, 6553.5, 9999, -32768, 32767, 65535]  # Values by which a sensor says that it has failed. They are kept, and not believed.
  overdue_s: null        # A sensor this old is overdue; null for three of its usual gaps.
  stuck_readings: 24     # A sensor that repeats one value so many times is stuck.

gateways: []  # Receivers on masts, such as {position_m: [0, 0, 6]}.

# How the emulated world differs from what the planners are told.
truth:
  extra_loss_db: 0     # More loss on every uplink than the radio's settings say; below 0 for a kinder site.
  sensor_loss_db: []   # More still for single sensors, by name or index, such as [[cluster3, 10]].
  dead_sensors: []     # Those that never send, by name or index.
  clock_error: 0.015   # A sleeping sensor's period is off by up to this share.
  clock_jitter: 0.005  # Standard deviation of each gap between its sendings, as a share of the period.
  reboots_per_day: 0   # How often each starts again, with a new phase.

# How the page shows the mission. Nothing here changes a flight.
display:
  unit: null              # Of the readings, such as °C.
  units: []               # Of the sensors that differ, such as {unit: hPa, sensors: [Mast]}.
  picture: null           # An aerial picture to lay under the map: a GeoTIFF, or a JPEG or PNG with a world file.
  picture_bounds_m: null  # [west, south, east, north] of a picture that does not say where it lies.
  tiles: null             # A tile server to lay under the map, such as 'http://localhost:8080/{z}/{x}/{y}.png'.
  credit: null            # Shown on the map with the picture or the tiles.

version: 1
mission:
  name: nominal
  slots: 100
  slot_s: 1.0
  seed: 0
area:
  side_m: 1000.0
  datum: null
  terrain: null
  antenna_m: 2.0
deployment:
  layout: uniform
  clusters: 15
  arm_m: 2000.0
  tip_radius_m: 50.0
  hamlet_spread_m: 220.0
  sites: null
swarm:
  uavs: 4
  start: ring
  start_positions_m: null
  ring_radius_m: 50.0
  start_altitude_m: 100.0
  max_speed_mps: 5.0
  min_altitude_m: 50.0
  max_altitude_m: 150.0
  battery_j: 50000.0
  failures: []
  autopilots: {}
  aircraft: null
airframe:
  lag_s: 0.0
  max_acceleration_mps2: null
  wind_mps:
  - 0.0
  - 0.0
  - 0.0
  gust_mps: 0.0
propulsion:
  blade_power_w: 79.86
  induced_power_w: 88.63
  tip_speed_mps: 120.0
  induced_velocity_mps: 4.03
  drag_ratio: 0.6
  solidity: 0.05
  air_density_kg_m3: 1.225
  disc_area_m2: 0.503
sources:
  theta: null
  sigma: null
  weights: []
  min_payload_bits: 32.0
  energy_j: 10000.0
  target_rate: null
  fit: null
  replay: null
  model: ou
  date_order: null
  timezone: null
files:
  columns: {}
  quantity: null
  skip_bad: false
  decimal_mark: null
  crs: null
radio:
  model: paper
  settings: {}
  channel: null
  outage_target: 0.01
  retries: 3
  drift_mps: 0.3
  carrier_hz: 2400000000.0
  uplink_bandwidth_hz: 1000000.0
  a2g_bandwidth_hz: 10000000.0
  a2a_bandwidth_hz: 1000000.0
  noise_density_dbm_hz: -174.0
  uplink_gain_db: -30.0
  uplink_exponent: 2.2
  air_gain_db: -30.0
  air_exponent: 2.2
  rician_k: 10.0
  a2a_threshold_db: 35.0
  a2g_threshold_db: 3.0
  packet_symbols: 1000
  max_error_probability: 1.0e-05
  pilot_nmse: 0.0003
  z_own: 5.0
  z_int: 2.0
  min_sensor_power_w: 0.001
  max_sensor_power_w: 2.0
  min_relay_power_w: 0.001
  max_relay_power_w: 1.0
  min_window_fraction: 0.05
connectivity:
  lambda_min: 0.5
  delta: 0.3
  edge_floor: true
  eta: 0.05
  candidate_radius_m: null
  certificate: union
  mode: connected
planner:
  name: tcu-sca
  mu: 0.8754
  deficit_weight: 0.5
  starvation_slots: 40
  motion: service
  flight_guard: 2.0
  search_nodes: 200
  starts: 4
  max_iterations: 12
  tolerance: 0.001
  deadline_fraction: 0.8
  fallback: true
  settings: {}
safety:
  separation_m: 10.0
  tracking_margin_m: null
  geofence_m: null
  fence_margin_m: 200.0
  no_fly_m: []
  no_fly: null
  climb_speed_mps: 2.5
  descent_speed_mps: 2.0
  return_reserve: 0.25
dock:
  pads: 0
  turnaround_s: 120.0
  reserve: 0.1
  max_age_s: null
  relaunch: operator

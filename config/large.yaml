# A hundred UAVs spread evenly over 5 km by 5 km.
version: 1
area:
  side_m: 5000
deployment:
  clusters: 1000
swarm:
  uavs: 100
  start: grid
connectivity:
  candidate_radius_m: 2500
  certificate: chernoff
  edge_floor: false
planner:
  name: tcu-fast

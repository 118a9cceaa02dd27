# The paper's dispersed geometry: clusters and UAVs at the tips of a Y.
version: 1
deployment:
  layout: y
  arm_m: 2000
swarm:
  start: tips
connectivity:
  # A link works with probability 0.95 up to 2570 m, and the tips are further apart than that at
  # every arm length that the paper tries. So the union-bound certificate does not hold here.
  edge_floor: false

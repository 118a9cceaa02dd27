# The nominal mission, with one UAV lost half-way.
version: 1
swarm:
  failures:
    - {uav: 3, slot: 50}

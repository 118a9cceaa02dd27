# yaml-language-server: $schema=../config/scenario.schema.json
#
# A synthetic farm, flown by two UAVs. A scenario needs only the keys that differ from
# config/nominal.yaml, which lists them all. Paths are relative to this file.
version: 1

mission:
  slots: 200  # Of 1 s each. The replayed log must be at least this long.

deployment:
  sites: sites.csv  # Sets the clusters, the area and the FC's place on Earth.

sources:
  # The log is the truth, so `measured_mse` tests the model on these readings. Each sensor's mean,
  # theta and sigma are fitted from it too. To take them from another day's log instead, run
  # `tcu fit OTHER.csv --out fit.csv` and add `fit: fit.csv`.
  replay: log.csv
  min_payload_bits: 2e3  # One update, with its headers.

swarm:
  uavs: 2
  battery_j: 180e3  # 50 Wh.

planner:
  name: tcu-fast

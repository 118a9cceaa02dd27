# A study of your own: `tcu study examples/sweep.yaml`. docs/studies.md lists the keys.
version: 1

scenario: nominal  # A built-in name, or a file beside this one.
planners: [tcu-fast, whittle, aoi-only]  # The others are compared with the first, seed by seed.
seeds: 8

set:  # In every mission.
  mission.slots: 60

vary:  # Every combination is flown. The first key is the figure's x axis.
  radio.pilot_nmse: [1e-4, 1e-3, 3e-3, 1e-2]

metrics: [mse, mean_aoi, success_rate]

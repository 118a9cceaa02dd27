# The fusion centre's picture at the start of a slot.

uint32 slot  # counts from 0; the last status of a mission carries its number of slots

# Per cluster.
string[] names
uint32[] age               # age of information [slot]
float64[] mse              # closed-form error variance [the source's unit squared]
float64[] estimate         # [the source's unit]
float64[] truth            # known only because the sources are emulated [the source's unit]
float64[] deficit          # the deficit queue [update]
float64[] sensor_energy_j  # [J]

float64 mean_mse      # weighted mean of mse over the clusters
float64 measured_mse  # weighted mean of (estimate - truth) squared
uint8[] outcomes      # per UAV, in the slot before: a constant of Delivery

# Totals since the mission began.
uint64 uav_slots   # slots flown by UAVs that were part of the swarm
uint64 attempts
uint64 deliveries

# The certified plan of one slot, for the whole swarm.

uint32 slot     # counts from 0
string planner  # who made the plan

# Per UAV. Vectors are flat: east, north and up of UAV 0, then of UAV 1, and so on.
uint8[] state                  # a constant of Energy
uint8[] mode                   # a constant of Command
float64[] position_m           # at the start of the slot; the last known one if silent [m]
float64[] velocity_mps         # commanded [m/s]
float64[] energy_j             # at the start of the slot [J]
int32[] cluster                # index of the cluster to serve, or -1 for none
float64[] sensor_power_w       # [W]
float64[] sensing_window_s     # [s]
float64[] forwarding_window_s  # [s]
float64[] bits                 # the promised payload [bit]
float64[] margin_db            # pessimistic SINR over the least that carries the payload [dB]

float64[] priority             # per cluster: the planner's reward for serving it [1]
float64 relay_power_w          # shared by all UAVs [W]
float64 lambda2                # algebraic connectivity of the expected graph [1]
float64 certified_probability  # proven lower bound on P(realised lambda2 >= its floor) [1]
float64 min_separation_m       # over the last step as flown and this one as planned; inf if alone [m]
float64 objective              # the priorities served, plus mu * lambda2 [1]
float64 upper_bound            # on the objective at these velocities; NaN if the planner has none [1]
float64 plan_ms                # planning and certification [ms]

bool recovering       # the swarm is outside a constraint and flies back
bool bailout          # the planner found no usable plan; with no fallback, the swarm hovers
bool fallback         # the plan is tcu-fast's, because the chosen planner had none in time
bool deadline_missed  # the plan went out late
string[] notes        # what was repaired or refused, and why

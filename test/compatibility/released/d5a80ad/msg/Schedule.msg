# The certified plan of one slot, for the whole swarm.

# Why a UAV is not trusted.
uint8 NO_DOUBT=0
uint8 TWO_PUBLISHERS=1
uint8 JUMPED=2
uint8 IGNORES_COMMANDS=3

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

string[] recovery_reasons  # the constraints that the swarm is outside, while it is recovering
float64 expected_outages   # the certified chances of failure, summed over this slot's links [1]
float64[] overhead_j       # per UAV, as in Energy [J]

# Per UAV with a dock or with ferrying, and empty otherwise.
float64[] turnaround_s  # what is left of its turnaround; 0 off the pads [s]
float64[] silent_s      # since its last report [s]

# Per waypoint that a ferrying UAV still had before it at its last report, in order.
uint32[] route_uav
float64[] route_m      # east, north and up, flat [m]
int32[] route_cluster  # as in Command

# With a radio whose links take turns: every update on the air. A UAV's cluster above is then its
# first, its margin the least, and its bits and windows the sums.
Packet[] packets

uint8[] doubt  # per UAV: one of the constants above

# Per corner of the closed routes that the planner is flying, in order. They are only for show.
uint32[] loop_uav  # who flies it; of a shared one, the first
float64[] loop_m   # east, north and up, flat [m]

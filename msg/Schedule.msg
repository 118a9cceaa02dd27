# The certified plan of one slot, for the whole swarm.

# Why a UAV is not trusted.
uint8 NO_DOUBT=0
uint8 TWO_PUBLISHERS=1
uint8 JUMPED=2
uint8 IGNORES_COMMANDS=3

# Why a UAV was sent home.
uint8 NOT_RECALLED=0
uint8 BY_DOCK=1      # to be turned round, or to rest
uint8 LOW_BATTERY=2
uint8 BY_ITSELF=3    # its own failsafe turned it home
uint8 BY_ORDER=4     # the operator's; it does not fly again
uint8 TO_WAIT=5      # the operator's order to land, until it is resumed
uint8 FOR_HOURS=6    # the operating hours end
uint8 FOR_WIND=7

# The limits that a UAV can be outside.
uint8 GEOFENCE=1
uint8 NO_FLY_ZONE=2
uint8 FLOOR=4
uint8 CEILING=8
uint8 SEPARATION=16  # it was, or may have been, too near another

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
float64 min_separation_m       # the least that is known, over the last step and this one; inf if alone [m]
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

float64[] turnaround_s  # per UAV, and empty with no dock: what is left of its turnaround [s]
float64[] silent_s      # per UAV: since its last report [s]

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

uint8[] recall        # per UAV: why it was sent home; one of the constants above
uint8[] breach        # per UAV: the limits that it is outside; a sum of the constants above
uint8[] entering      # per UAV: the limits that it started outside, and has not yet been inside
string[] waiting_for  # per UAV: what has kept it waiting for long; empty for most

# Per return that a UAV which is not heard may fly by itself. One has two if it is not known whether
# it heard its last schedule.
uint32[] return_uav
uint32[] return_hold_slot   # from this slot on it is at the holding point
uint32[] return_leave_slot  # in this one it leaves
float64[] return_hold_m     # the holding point: east, north and up, flat [m]
float64[] return_via_m      # it flies home by this point, and at its height over the ground [m]

# What has been learned of the site. The arrays are per sensor, and empty until there is any news.
float64 site_loss_db       # the loss that the planners add to every uplink [dB]
float64[] sensor_loss_db   # the sensor's own, on top of that [dB]
float64[] alive            # the chance that it works [1]
string[] given_up          # the names of those that are taken for dead, and tried only rarely

# Per sensor, and empty if the planner does not say: how soon it expects to hear it; NaN if it has
# no plan for that one [s]
float64[] next_visit_s

Frame[] handing_over  # the frames of backlogs that sensors send in this slot

float64 time_s  # the start of the slot, as in FusionStatus [s]

Order[] orders     # all that are in force, oldest first; those for one sensor are merged
uint32 last_order  # the number of the newest order that the scheduler has had
Order[] answers    # those that it has just carried out or refused; they repeat for a few slots

string grounded    # why the hours or the wind keep the swarm down; empty if they do not
float64 resumes_s  # when that ends, as time_s; 0 if it is not known [s]
float64 closes_s   # when the present hours end, as time_s; 0 outside them, or with none [s]

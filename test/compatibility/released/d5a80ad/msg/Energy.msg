# What is left in one UAV's battery, and what the airframe is doing with it.

uint8 ACTIVE=0     # follows the scheduler's commands
uint8 SILENT=1     # not heard from; only the scheduler says this
uint8 RETURNING=2  # on its way home
uint8 LANDING=3
uint8 LANDED=4
uint8 UNAVAILABLE=5  # takes no commands: it is starting up, or a pilot has it
uint8 TAKING_OFF=6   # climbs from its stand at the dock
uint8 FERRYING=7     # flies a route by itself, in or out of contact

uint32 slot          # counts from 0
uint16 uav           # index in the swarm
float64 remaining_j  # [J]
uint8 state          # one of the constants above

# An autopilot's bridge adds how its vehicle handles. An emulator leaves these 0.
float64 overhead_j  # of remaining_j, what it will use beyond the scenario's propulsion model [J]
float64 timeout_s   # how long it flies its last set-point on a dead link [s]
float64 lag_s       # its braking distance over its speed [s]
float64 holds_s     # how long it would then stay in place, before it flies off by itself [s]

uint32 waypoints_left  # of its route, while it is ferrying

# What is left in one UAV's battery, and what the airframe is doing with it.

uint8 ACTIVE=0     # follows the scheduler's commands
uint8 SILENT=1     # not heard from; only the scheduler says this
uint8 RETURNING=2  # on its way home
uint8 LANDING=3
uint8 LANDED=4
uint8 UNAVAILABLE=5  # takes no commands: it is starting up, or a pilot has it

uint32 slot          # counts from 0
uint16 uav           # index in the swarm
float64 remaining_j  # [J]
uint8 state          # one of the constants above

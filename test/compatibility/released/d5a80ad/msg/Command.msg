# One UAV's orders for one slot. They expire with the slot.

uint8 FLY=0
uint8 HOLD=1    # stay in place; a cluster may still be served
uint8 RETURN=2  # out of the swarm; the velocity leads home
uint8 LAND=3    # descend here; the velocity is not used
uint8 STAND_BY=4    # on its stand at the dock; this appears in a schedule, and is not sent
uint8 TURN_ROUND=5  # on a pad: its battery is charged or swapped
uint8 TAKE_OFF=6    # climb straight up to its start; the velocity is not used
uint8 FERRY=7       # fly the route, unless it is on one already; the velocity is not used

uint32 slot                  # counts from 0
uint16 uav                   # index in the swarm
uint8 mode                   # one of the constants above
float64[3] velocity_mps      # east, north, up [m/s]; the same as cmd_vel
int32 cluster                # index of the cluster to serve, or -1 for none
string cluster_name
float64 sensor_power_w       # the cluster head's transmit power [W]
float64 relay_power_w        # the UAV's transmit power, to the fusion centre and its peers [W]
float64 sensing_window_s     # [s]
float64 forwarding_window_s  # [s]
float64 bits                 # the promised payload [bit]

float64 turnaround_s   # what is left of it, on a pad [s]
float64[] route_m      # east, north and up of each waypoint, flat [m]
int32[] route_cluster  # the cluster to collect from at each waypoint, or -1

# Where the mission stands, and the operator's standing orders.

uint8 STARTING=0  # slot 0 waits for the nodes
uint8 FLYING=1
uint8 OVER=2      # every node finishes its work and exits

uint8 phase               # one of the constants above
float64 real_time_factor  # mission time over wall time; 0 for as fast as possible [1]
bool holding              # the swarm stays in place and goes on serving
bool returning            # every UAV is to fly home and land

# Once it is over.
uint32 slot     # of the last status
string reason   # why it ended early; empty if it did not
string summary  # the summary, as a JSON object

uint16[] held       # the UAVs that hold while the swarm does not
uint16[] sent_home  # the UAVs that are to fly home and land
bool use_sim_time   # the mission's time is that of /clock
float64 patience_s  # the least wait for a message that is due [s]
string mission_id   # tells this flight's checkpoint from another's

Order[] pending  # the orders that wait for the scheduler, oldest first
float64 start_s  # when slot 0 began, as time_s in FusionStatus; 0 before that [s]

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

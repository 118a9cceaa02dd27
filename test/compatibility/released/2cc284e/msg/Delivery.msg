# What one UAV brought to the fusion centre in one slot. An idle UAV sends one too.

uint8 IDLE=0
uint8 DELIVERED=1
uint8 UPLINK_FAILED=2   # the UAV could not decode the cluster head
uint8 FORWARD_FAILED=3  # the link to the fusion centre was too weak
uint8 LOST=4            # no word of the attempt came; only the fusion centre says this

uint32 slot                # counts from 0
uint16 uav                 # index in the swarm
int32 cluster              # index of the cluster, or -1 if idle
string cluster_name
uint8 outcome              # one of the constants above
float64 sample             # the reading, if delivered [the source's unit]
float64 sinr_db            # realised on the uplink [dB]
float64 error_probability  # of the sensing window, at the realised SINR [1]

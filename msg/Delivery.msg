# What one UAV brought to the fusion centre in one slot. An idle UAV sends one too.

uint8 IDLE=0
uint8 DELIVERED=1
uint8 UPLINK_FAILED=2   # the UAV could not decode the cluster head
uint8 FORWARD_FAILED=3  # the link to the fusion centre was too weak
uint8 LOST=4            # no word of the attempt came; only the fusion centre says this
uint8 OUT_OF_CONTACT=5  # an emulator's word that no report will come in the next slot
uint8 ON_AIR=6          # the packet goes on into the next slot

uint32 slot                # counts from 0
uint16 uav                 # index in the swarm
int32 cluster              # index of the cluster, or -1 if idle
string cluster_name
uint8 outcome              # one of the constants above
float64 sample             # the reading, if delivered [the source's unit]
float64 sinr_db            # realised on the uplink; a packet's mean, over a real radio's sensitivity [dB]
float64 error_probability  # of the sensing window, at the realised SINR; a packet's certified one [1]

# Per sample that a ferrying UAV took earlier, and hands over now.
int32[] stored_cluster
uint32[] stored_slot  # in which it was taken
float64[] stored_sample

Reception[] receptions  # one for each of its packets in the schedule; the fields above are the first's

Frame[] frames  # what it heard from sensors that send on their own clocks

# One transmission of a sensor that sends on its own clock, as a receiver heard it.

int32 cluster     # index of the sensor
int32 uav         # the UAV that heard it, or -1 for a receiver on the ground
float64 sent_s    # when it was on the air, on the clock of FusionStatus.clock_s [s]
float64 taken_s   # when its reading was taken: the same, unless it comes from a backlog [s]
float64 sample    # the reading [the source's unit]
float64 rssi_dbm  # with the fade of this one frame; 0 if it is not known
uint32 counter    # how many readings the sensor took before this one; 0 if it is not known

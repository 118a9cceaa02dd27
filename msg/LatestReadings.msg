# The newest reading of each cluster that is believed, and how well readings were predicted.

float64[] time_s  # per cluster: when it was taken, in seconds since 1970 in UTC; NaN if there is none
float64[] value   # per cluster; NaN if there is none

# Totals since the mission began, as in FusionStatus.
uint64 scored_readings
float64 squared_error
float64 predicted_error

# Per cluster, of its newest reading.
float64[] rssi_dbm  # 0 if it is not known
int32[] uav         # the UAV that heard it, or -1 for any other receiver

uint32 last_order  # as in the newest schedule whose sensors the node has taken up

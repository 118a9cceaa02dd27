# The newest reading of each cluster that is believed, and how well readings were predicted.

float64[] time_s  # per cluster: when it was taken, in seconds since 1970 in UTC; NaN if there is none
float64[] value   # per cluster; NaN if there is none

# Totals since the mission began, as in FusionStatus.
uint64 scored_readings
float64 squared_error
float64 predicted_error

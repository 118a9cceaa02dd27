# One UAV's estimates of the uplink channel from every cluster, at the start of a slot.
# A receiver that reports only RSSI gives the amplitude that it stands for as the real part, and 0
# for a cluster that it does not hear.

uint32 slot               # counts from 0
uint16 uav                # index in the swarm
float64[] real            # per cluster: real part of the amplitude gain [1]
float64[] imag            # per cluster: imaginary part of the amplitude gain [1]
float64[] error_variance  # per cluster: complex variance of the estimate's error [1]

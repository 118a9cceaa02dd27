# What came of one Packet in one slot.

int32 cluster   # index of the cluster
uint8 outcome   # a constant of Delivery
float64 sample  # the reading, if delivered [the source's unit]
float64 air_s   # how long the cluster head really sent [s]

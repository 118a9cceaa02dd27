# The scheduler asks again for reports that have not come.

uint32 slot    # counts from 0
uint16[] uavs  # indices in the swarm of those whose pose, energy or pilots are missing

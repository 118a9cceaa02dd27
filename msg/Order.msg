# One change to a mission in flight. Each kind reads only the fields that are named beside it.

uint8 HOLD=1         # uavs: keep their places, and go on serving
uint8 RESUME=2       # uavs: end a hold or a landing
uint8 RETURN_HOME=3  # uavs: fly home and land for good
uint8 LAND=4         # uavs: fly home, land, and wait for RESUME
uint8 ADD_SENSOR=5   # name, position_m; and any of weight, enabled, device, columns
uint8 SET_SENSOR=6   # name; and any of position_m, weight, enabled, device, columns
uint8 ADD_NO_FLY=7   # corners_m; and a name, or else it is given one
uint8 LIFT_NO_FLY=8  # name
uint8 REPORT_WIND=9  # wind_mps

uint8 kind  # one of the constants above
string id   # the sender's own; an order that is sent again under its id is carried out once

uint16[] uavs            # indices in the swarm; none for all
string name              # of a sensor or a zone
float64[<=2] position_m  # east and north of a sensor [m]
float64[<=1] weight      # of a sensor's squared error [1]
bool[<=1] enabled        # false switches a sensor off
string device            # a sensor's id at a receiver
string[] columns         # a sensor's other parameters, such as theta and sigma
float64[] values         # one for each of the columns
float64[] corners_m      # east and north of each corner of a zone, flat [m]
float64 wind_mps         # the speed of the wind [m/s]
string source            # who gave it, for the record

# The mission fills these in.
uint32 number   # counts from 1, in the order of arrival
uint32 slot     # in which it took force, or was refused
float64 time_s  # the start of that slot, as in FusionStatus [s]
string refusal  # why it was not carried out; empty if it was

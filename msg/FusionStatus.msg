# The fusion centre's picture at the start of a slot.

uint32 slot  # counts from 0; the last status of a mission carries its number of slots

# Per cluster.
string[] names
uint32[] age               # age of information [slot]
float64[] mse              # closed-form error variance [the source's unit squared]
float64[] estimate         # NaN for a real sensor that has not been heard [the source's unit]
float64[] truth            # known only if the sources are emulated, and otherwise NaN [the source's unit]
float64[] deficit          # the deficit queue [update]
float64[] sensor_energy_j  # [J]

float64 mean_mse      # weighted mean of mse over the clusters
float64 measured_mse  # weighted mean of (estimate - truth) squared
uint8[] outcomes      # per UAV, in the slot before: a constant of Delivery

# Totals since the mission began.
uint64 uav_slots   # slots flown by UAVs that were part of the swarm
uint64 attempts
uint64 deliveries

# With a radio whose links take turns.
Reception[] receptions     # one for each packet of the slot before, in its schedule's order
Packet[] on_air            # those that go on into this slot
float64[] rest_s           # per cluster: how long its duty cycle still keeps it silent [s]
uint64 further_deliveries  # of the deliveries, those that were not a UAV's first in their slot

uint64 unscheduled_slots  # since the mission began: the slots that ended with no schedule

uint8[] confirmed  # per UAV: 1 if its delivery of the slot before came, so that it heard that schedule

# Totals over the real readings that were scored against the estimate just before them.
uint64 scored_readings
float64 squared_error    # the sum of (reading - estimate) squared
float64 predicted_error  # the sum of the variances that were predicted for those

# With sensors that send on their own clocks. The arrays are otherwise empty.
float64 clock_s      # when this slot opens: from slot 0, or with real inputs since 1970 in UTC [s]
Frame[] frames       # those heard in the slot before
uint64 frames_sent   # since the mission began; known only if the sensors are emulated, and otherwise 0
uint64 frames_heard  # since the mission began, by any receiver

# Per sensor: its clock, as learned from the frames that were heard.
float64[] last_sent_s  # its newest frame, on the clock above; NaN if its phase is not known [s]
float64[] period_s     # [s]
float64[] period_sd_s  # standard deviation of that estimate [s]
float64[] jitter_s     # standard deviation of one gap between sendings [s]
uint32[] gaps_learned  # how many gaps between frames those rest on
float64[] odd_gap_s    # its last gap, if that did not fit the period, and otherwise 0 [s]

# With sources.buffer_readings: what emulated sensors keep because it was not acknowledged.
int32[] backlog_cluster  # per run of readings in a row: the sensor,
uint32[] backlog_first   # the counter of the first,
uint32[] backlog_count   # and how many there are; 0 for all that it takes from there on
Frame[] handing_over     # the next frame of each sensor that is handing its backlog over
uint64 backlog_heard     # of the frames heard, those that came from a backlog

float64 time_s  # the start of the slot, in seconds since 1970 in UTC; 0 with no calendar [s]

Order[] orders     # those of the newest schedule that add or change a sensor
uint32 last_order  # as in that schedule

float64[] reading         # per cluster: its newest reading, as it came; NaN if there is none
float64[] reading_time_s  # per cluster, and only with real sensors: when that was taken [s since 1970]

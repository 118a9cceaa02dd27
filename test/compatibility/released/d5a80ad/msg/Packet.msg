# One cluster's update on the air, with a radio whose links take turns. It may span slots.

uint16 uav             # index in the swarm
int32 cluster          # index of the cluster
uint32 first_slot      # the sample is that of this slot
uint32 last_slot       # it arrives or fails in this one
float64 start_s        # of the first try, from the start of the first slot [s]
float64 end_s          # when it has been forwarded, from the same moment [s]
uint16 rate            # index among the radio model's rates, such as LoRa's spreading factors
uint8 tries            # the most that each frame gets
float64 bits           # the payload [bit]
float64 power_w        # the cluster head's transmit power [W]
float64 air_s          # how long it sends, if it needs every try [s]
float64 margin_db      # foreseen SNR over the least that meets the outage target [dB]
float64 outage_chance  # certified; found again in each slot that it spans [1]

# One value of one sensor. Any node may publish it on `readings`, reliably.

string sensor                 # the site's name, or its device id
builtin_interfaces/Time time  # when it was taken, in UTC; 0 for the time of its arrival
float64 value                 # [the source's unit]
float64 rssi_dbm              # 0 if it is not known
string receiver               # who heard it; may be empty
bool simulated                # an emulator made it up

# The alerts on sensors, receivers, the store and the outputs that stand now. One entry an alert.

string[] kind      # such as overdue or stuck
string[] subject   # a sensor's name, or a scenario key
string[] text      # what is wrong, in words
float64[] since_s  # when it began, in seconds since 1970 in UTC

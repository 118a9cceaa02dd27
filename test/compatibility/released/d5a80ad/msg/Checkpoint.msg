# What a node that starts or restarts needs in order to carry on.

FusionStatus status     # the newest
Schedule[<=1] schedule  # the newest; none before slot 0 is planned

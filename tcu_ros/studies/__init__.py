"""Many missions, flown in parallel, and the tables and figures that come of them."""

"""The scheduler, the orders of its operator and the summary, with no ROS in them."""

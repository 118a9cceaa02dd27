"""The ROS graph: thin rclpy shells around planning/ and sim/, and what starts them."""

"""What to buy for a site and a target: gateways, a drone, a docked fleet or a mixture."""

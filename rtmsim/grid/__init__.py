"""The network: shift factors, outage factors and the limits on flows."""

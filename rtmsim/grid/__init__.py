"""The network: shift factors, outage factors, the limits on flows and the AC power flow."""

"""The clock, the processes that it runs, and the state that they hand to one another."""

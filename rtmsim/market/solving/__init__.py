"""From the Pyomo statement to arrays, and from arrays to an optimum with HiGHS."""

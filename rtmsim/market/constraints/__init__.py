"""The formulation, one constraint family to a file. Section numbers are the paper's.

Each file's `declare` states one interval in Pyomo, and its `numbers` gives the parameters' values for one run.
"""

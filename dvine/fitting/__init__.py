"""Estimation: the order of the variables, then one tree at a time, then one edge at a time."""

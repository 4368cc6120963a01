"""The plots of what was found. `selection.plots` makes them public. In reading order:

style
    Colours, and the finish that all plots share.
estimates
    The forest plot, the volcano plot and the curves of power.
outcome
    One variable against the response.
"""

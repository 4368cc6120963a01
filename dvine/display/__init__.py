"""How things are shown.

text
    Tables for a terminal or a notebook.
canvas
    What the plots share.
diagrams, effects
    A vine's trees; a regression's effects.
"""

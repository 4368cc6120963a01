"""A selection in words. Everything here reads an `Outcome`, and nothing else.

summary
    The text summary, and the sentences that the report shares with it.
columns
    The table of results.
methods_paragraph
    A paragraph for a paper.
markup, csv_text
    HTML and CSV in which a user's text stays text.
"""

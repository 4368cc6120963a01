"""What all three packages share. Nothing here knows about copulas, and nothing loads Numba.

arrays
    Names for the kinds of array.
validation, alignment
    Checks on what users pass in, and on whether its labelled rows go together.
frames
    Tables of any library, taken apart into columns and put together again.
scaling
    Means and standard deviations that cannot overflow.
ranges
    Whether new rows lie far outside those of a fit.
wording
    Counts, lists and users' own text in messages.
progress
    Bars and lines on standard error.
storage, writing
    Versioned JSON; and files that are written whole or not at all.
processes
    Worker processes, for a long fit without Numba.
imports
    Names imported on first use, and modules that have moved.
"""

"""What a value or a column means. The reader and the study both ask, so this imports neither.

numbers
    Whether a text is a number, a word or a gap.
kinds
    Whether a column holds numbers, a factor or IDs.
frames
    The columns of a pandas, polars or pyarrow table, and their types.
names
    The words in a column's name.
events
    How people write "died" and "censored", and name their times.
ids
    Subjects that show in the sample IDs.
"""

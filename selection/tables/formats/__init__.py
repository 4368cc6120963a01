"""Files that declare what they are, one module a format. The general reader knows none of them.

base
    What a format may declare. Read this first.
geo, gct, featurecounts, htseq, maxquant, qiime, cbioportal, plink
    Delimited text, known by one of its lines.
olink
    The same, but only known in order to be refused.
arff, parquet, h5ad
    Files with a syntax of their own.
registry
    The list of all.
"""

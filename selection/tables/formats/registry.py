"""Every format. To add one, write its module and name it here."""

from selection.tables.formats.arff import ARFF
from selection.tables.formats.cbioportal import CBIOPORTAL_CLINICAL, CBIOPORTAL_MATRIX
from selection.tables.formats.featurecounts import FEATURECOUNTS
from selection.tables.formats.gct import GCT
from selection.tables.formats.geo import GEO
from selection.tables.formats.h5ad import H5AD
from selection.tables.formats.htseq import HTSEQ
from selection.tables.formats.maxquant import MAXQUANT
from selection.tables.formats.olink import OLINK_WIDE
from selection.tables.formats.parquet import PARQUET
from selection.tables.formats.plink import PLINK
from selection.tables.formats.qiime import QIIME_FEATURES, QIIME_METADATA

SYNTAXES = (ARFF, PARQUET, H5AD)
DIALECTS = (  # The first that fits is taken.
    GEO,
    GCT,
    FEATURECOUNTS,
    MAXQUANT,
    QIIME_FEATURES,
    CBIOPORTAL_CLINICAL,  # Its first line may start with #Sample ID, as QIIME's does.
    QIIME_METADATA,
    CBIOPORTAL_MATRIX,
    PLINK,
    HTSEQ,
    OLINK_WIDE,
)

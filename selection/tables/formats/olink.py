"""Olink's wide export, with several lines of names above the samples. It is named, not read."""

from selection.tables.formats.base import Dialect, Text
from selection.tables.messages import Obstacle


def _refuse(text: Text) -> None:
    above = text.records[: text.signature]
    assays = [record.line for record in above if record.cell(0).strip() == "Assay"]
    if assays and text.header_line is None:
        raise Obstacle(
            "The file has Olink's wide layout, which is not read. Save a copy that has the line "
            f"Assay (line {assays[0]}) as its only header, and the samples' rows below it. Leave "
            "out the control samples, the closing rows such as LOD, and the columns of plates "
            "and QC warnings."
        )


OLINK_WIDE = Dialect("Olink's wide layout", r"Olink ?ID\t", _refuse)

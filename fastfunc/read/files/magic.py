"""How archives and workbooks start. Kept apart from their readers, which are slow to import."""

import re

HEAD_BYTES = 265
ZIP = re.compile(rb"PK(\x03\x04|\x05\x06)")
TAR = re.compile(rb".{257}ustar(\x0000|  \x00)", re.DOTALL)
# A zip, or the container of Office before 2007.
WORKBOOK = re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0")
ARCHIVE_NAME = re.compile(r"\.(zip|tar(\.\w+)?|tgz|tbz2?|txz|tzst)$", re.IGNORECASE)
# Ends the message for an archive that turns up where only text can be read.
MISPLACED = "which must be named as a file, not be piped, followed or inside an archive"

"""How a table of counts starts: as the output of `uniq -c`, with a header, or without."""

import re
from collections.abc import Sequence

from fastfunc.read.detection.headers import Record, is_number, records_of

NAMES_A_LABEL = re.compile(
    r"#?(.*[\s_.-])?(id|name|label|sample|site|plot|station|quadrat|group|index|year|subject|doc\w*"
    r"|otu|asv|species|taxon|gene|cell)s?([\s_.-]?(id|no\.?|number|code|name))?",
    re.IGNORECASE,
)
_UNIQ = re.compile(r"( *\d+)(?: (.*))?")


def is_uniq_output(lines: Sequence[str]) -> bool:
    """`uniq -c` pads its counts to 4 or 7 places. Without the padding, the values must be text."""
    matches = [_UNIQ.fullmatch(line) for line in lines if line.strip()]
    matched = [match for match in matches if match is not None]
    if len(matched) < len(matches) or not any(match[2] for match in matched):
        return False
    padded = {len(match[1]) for match in matched if match[1].startswith(" ")}
    if padded in ({4}, {7}) and not any((match[2] or "").startswith(" ") for match in matched):
        return True
    return not any(is_number(word) for match in matched for word in (match[2] or "").split()[-1:])


def stem(name: str) -> str | None:
    """What a name such as S12 shares with the others of its series."""
    return re.sub(r"\d+", "0", name) if re.search(r"\D\d", name) else None


def has_no_header(header: Record, lines: Sequence[str], notes: list[str]) -> bool:
    """Whether a table's first row is counts and not a header, whose names may be numbers too."""
    label, *names = header.cells[: header.reach]
    names = [name for name in (names or [label]) if name]
    if not all(map(is_number, names)) or not label:
        return False
    row = next(records_of(lines, header.separator, header.end), None)
    if row is not None and len(row.cells) > len(header.cells):
        return False
    in_series = row is not None and stem(label) is not None and stem(label) == stem(row.cells[0])
    if in_series or len(set(names)) < len(names) or header.reach == 1:
        notes.append("the first row is read as counts, since it is no header (see --no-header)")
        return True
    if not NAMES_A_LABEL.fullmatch(label):
        notes.append("the header is all numbers. If that row is counts, give --no-header")
    return False

"""From bytes to cells: encodings, chunks of whole records, and what scanners share."""

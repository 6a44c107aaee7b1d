"""Tables of counts, as `--counts` reads them: which cells are counts, labels or totals."""

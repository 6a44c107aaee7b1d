"""`--extract` and `--where`: fields made from other fields, and the rows to keep."""

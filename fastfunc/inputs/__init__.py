"""Arrays, columns, counts and keys, turned into symbols and offsets."""

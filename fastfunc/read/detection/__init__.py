"""Telling a source's format, and a table's header, from its first lines."""

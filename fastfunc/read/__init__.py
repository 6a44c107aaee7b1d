"""The first stage: logs, tables and text to bounded blocks of Arrow columns."""

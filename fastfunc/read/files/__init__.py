"""From a name to its bytes: folders, archives, workbooks, compression and holes."""

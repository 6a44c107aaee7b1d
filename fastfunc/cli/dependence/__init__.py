"""What the commands mi, tree and rate share."""

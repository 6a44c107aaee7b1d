"""The second stage: the values of any container to integer labels."""

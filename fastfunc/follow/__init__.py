"""Reading only what is new: rotation, folders that fill, pipes, and the clock of a log."""

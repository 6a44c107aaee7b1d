"""One file per method, and one table that names them."""

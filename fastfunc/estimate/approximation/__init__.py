"""Best polynomial approximations: finding them, and the tables that hold them."""

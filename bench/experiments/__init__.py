"""The experiments of Jiao, Venkat, Han and Weissman (2015), rerun."""

"""Dataframes in, and tables of results out."""

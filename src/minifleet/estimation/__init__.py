"""Filters and identification."""

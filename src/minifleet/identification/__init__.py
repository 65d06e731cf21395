"""Fitting a vehicle file to logs of its driving."""

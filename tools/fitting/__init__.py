"""Fitting the numbers in `myoctl/model/tables`, through the real code, on public recordings."""

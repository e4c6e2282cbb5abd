"""Recipes, and the model file that freezes one."""

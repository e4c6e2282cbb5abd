"""Projections, as scikit-learn transformers."""

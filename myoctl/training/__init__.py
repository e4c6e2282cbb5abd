"""Fitting, freezing and scoring models. Only this package needs SciPy and scikit-learn."""

"""From a model and labelled recordings to figures."""

"""How well real recordings are decoded."""

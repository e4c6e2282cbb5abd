"""Each vendor's table of text: what it says beyond what any table does."""

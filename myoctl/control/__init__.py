"""From class scores to what the limb should do."""

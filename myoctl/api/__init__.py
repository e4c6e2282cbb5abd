"""What `import myoctl` gives: thin public faces of the rooms."""

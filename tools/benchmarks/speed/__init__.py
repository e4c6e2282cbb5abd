"""What a step, a file and a training cost."""

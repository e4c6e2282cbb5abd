"""One file a format. Each imports its library only when it reads."""

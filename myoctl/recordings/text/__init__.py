"""What all formats of text share: lines, the dialect of a table, its rows, and its columns."""

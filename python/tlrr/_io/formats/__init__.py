"""From bytes to cells and arrays, one file for each format."""

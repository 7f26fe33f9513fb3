"""A run: the stages in order, their results, and the file that keeps them."""

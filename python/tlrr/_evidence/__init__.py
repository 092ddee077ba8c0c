"""All that is learned from held-out answers."""

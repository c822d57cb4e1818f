"""A feedback law, with its proof."""

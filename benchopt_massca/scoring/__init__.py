"""From stored rows to gaps, statistics and tables."""

"""One checked solve in this process."""

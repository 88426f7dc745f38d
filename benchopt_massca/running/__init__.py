"""The loop that fills a result store."""

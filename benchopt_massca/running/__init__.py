"""From a suite to rows in a result store."""

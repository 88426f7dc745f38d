"""From scores to figures and the HTML report."""

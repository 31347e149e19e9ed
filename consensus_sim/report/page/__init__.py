"""Results as HTML: the report, and a study in a notebook."""

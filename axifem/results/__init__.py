"""Results: metrics, files, pictures and the report."""

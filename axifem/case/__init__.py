"""Case files: schema, units and reading users' files."""

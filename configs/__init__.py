"""Ready bench files. Commands take their names in place of a path."""

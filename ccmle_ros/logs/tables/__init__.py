"""From a table, whatever its format, to a log: what its columns are, and in which units."""

"""Values and text from users: checks, decoding, YAML, settings, and drops by reason."""

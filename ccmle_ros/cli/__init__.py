"""The `ccmle` command."""

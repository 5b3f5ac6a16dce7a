"""The topics of one node, a group to a file."""

"""The `fusiond` command."""

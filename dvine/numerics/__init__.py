"""The numerical tricks, each with its reason. Internal: nothing here is public API."""

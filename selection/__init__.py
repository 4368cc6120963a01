"""Variable selection with false discovery rate control."""

"""Knockoff samplers and their diagnostics. Nothing here sees the response."""

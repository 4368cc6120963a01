"""The version of the installed distribution."""


def version() -> str:
    """Return it, or "unknown" in a checkout that was never installed."""
    from importlib import metadata  # Slow to import, and --help has no need of it.

    try:
        return metadata.version("dvine-knockoffs")
    except metadata.PackageNotFoundError:
        return "unknown"

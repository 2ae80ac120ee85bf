"""The driver that checks every result, the last resort, and the verdict."""

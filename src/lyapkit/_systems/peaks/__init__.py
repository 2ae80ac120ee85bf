"""The peak gain of a system."""

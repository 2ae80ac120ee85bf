"""What follows the checked solve where that is in doubt: the last resort, and the verdict."""

"""Reduced models: the public function, and the check of their rounding errors."""

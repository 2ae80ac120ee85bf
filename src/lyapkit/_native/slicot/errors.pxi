# The Python modules that convert unusual arguments, and word every exception and status.
# The second imports this extension in turn, so neither side may use the other while it loads.

from lyapkit import _inputs, _status  # no-cython-lint

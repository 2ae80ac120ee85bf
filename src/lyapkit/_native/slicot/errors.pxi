# The Python modules that convert unusual arguments, and word every exception and status. They
# stand above the extension, so lyapkit.slycot hands them down as it is imported.

cdef object _arguments, _info


def serve_drop_in(arguments, info):
    global _arguments, _info
    _arguments, _info = arguments, info

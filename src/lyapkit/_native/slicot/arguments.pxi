# Checks the scalar arguments: modes and sizes.
# A `position` is the argument's place in the Fortran call, which an error gives as -INFO.
#
# Needs: slicot/errors.pxi

from libc.limits cimport INT_MAX


cdef char read_mode(value, str name, int position, const char* letters, bint optional) except 0:
    """The mode's letter in upper case. For an optional mode, None is the first of `letters`."""
    cdef unsigned int given = 0
    cdef const char* letter = letters
    if value is None and optional:
        return letters[0]
    if type(value) is not str:
        text = _arguments.mode_text(value)
    else:
        text = value
    if len(<str>text):
        given = <Py_UCS4>(<str>text)[0]
    if c"a" <= given <= c"z":
        given -= c"a" - c"A"
    while letter[0]:
        if given == <unsigned int>letter[0]:
            return letter[0]
        letter += 1
    raise _arguments.illegal_mode(name, position, value, letters.decode("ascii"))


cdef int read_size(value, str name, int position, int largest) except -1:
    size = value if type(value) is int else _arguments.whole_number(name, position, value)
    if size < 0:
        raise _arguments.negative_size(name, position, size)
    if size > largest:
        raise _arguments.size_too_large(name, position, size, largest)
    return size


cdef int checked_ldwork(double length, int position, int n) except -1:
    if length > INT_MAX:
        raise _arguments.workspace_too_large(position, n, length)
    return <int>length

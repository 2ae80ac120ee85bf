/* The Fortran routines that the extension calls: the library's, and some of its own. */
#include "extension_entries.h"
#include "slicot_entries.h"

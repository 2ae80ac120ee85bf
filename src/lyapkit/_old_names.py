"""Private modules that have moved, under the names by which older pickles ask for them."""

import sys

from lyapkit import _common
from lyapkit._common import forms
from lyapkit._patching import errors
from lyapkit.slycot import exceptions

sys.modules["lyapkit._plain"] = _common
sys.modules["lyapkit._plain.forms"] = forms
sys.modules["lyapkit._exceptions"] = exceptions
sys.modules["lyapkit._patching.checked"] = errors
sys.modules["lyapkit._patching.joint_errors"] = errors

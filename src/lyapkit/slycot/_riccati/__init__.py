"""The Riccati routines of `slycot.synthesis`. Older pickles ask for them here."""

from lyapkit.slycot._riccati.routines import sb02md, sb02mt, sb02od, sg02ad

__all__ = ["sb02md", "sb02mt", "sb02od", "sg02ad"]

"""Random equations, solved by the drop-in and by slycot. `./dev campaign` runs them."""

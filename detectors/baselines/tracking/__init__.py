"""The compiled parts of the `auto` baseline. `loop` puts them together."""

"""How often the default charts cry wolf, and how soon they raise what is real."""

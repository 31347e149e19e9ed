"""The kinds of thing that an attack can take. `posing.TARGETS` lists them."""

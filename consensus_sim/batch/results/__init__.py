"""Records, and the result folder that holds them."""

"""Questions of connectivity, which are answered without floating point."""

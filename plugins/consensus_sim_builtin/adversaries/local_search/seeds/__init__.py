"""*Seeds* for restarts: sets of edges or nodes that gain much together, and little one by one."""

"""An assessment in plain words and small tables, for the terminal and the page alike."""

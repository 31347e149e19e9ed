"""From files to text, tables, networks, starts and cuts, and back, whoever saved them."""

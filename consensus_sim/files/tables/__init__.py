"""What each column of a table is for, whether the table is a file, a sheet or a DataFrame."""

"""Readers of .xlsx, .xls and .ods files."""

"""From a path to cells of text: unpacking, delimiters and splitting."""

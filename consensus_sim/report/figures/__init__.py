"""The figures, and the data that they need. Nothing here touches pyplot or the global style."""

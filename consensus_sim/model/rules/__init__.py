"""Which cuts are legal: the budget and the costs, protection, and what must stay connected."""

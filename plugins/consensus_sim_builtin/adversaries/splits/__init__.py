"""The attack that cuts off the most nodes, which the objective `severed` supplies itself."""

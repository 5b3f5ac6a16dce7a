"""How much of what is commanded a wheeled robot does, overall and on each cell of floor."""

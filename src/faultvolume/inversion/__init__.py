"""The three models, and the operators, weights and regularisation that they share."""

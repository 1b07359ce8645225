"""What every solver goes through: evaluation, counting, history, stop rules, the verdict and the result."""

"""What every part shares: arguments, shapes, results, and the interface of a differentiable operation."""

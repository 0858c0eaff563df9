"""States that recur: one hidden Markov model, fitted with labels or without."""

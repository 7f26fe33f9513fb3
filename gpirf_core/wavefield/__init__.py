"""Solve for the wavefield W(τ, f_D), with h(τ, t) = Σ W exp(−2πi f_D t)."""

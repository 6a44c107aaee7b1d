"""Mutual information, entropy rate, divergence and trees: entropies of joint symbols."""

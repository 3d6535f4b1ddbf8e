"""The paper's experiments and its five rival algorithms, for `smcg paper`. Internal."""

"""The laws of one period's count: their probabilities, moments and random draws."""

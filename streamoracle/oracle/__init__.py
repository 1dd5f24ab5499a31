"""The public class `Oracle`, which is Python's way to the questions."""

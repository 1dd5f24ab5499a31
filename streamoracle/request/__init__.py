"""What a user asked for: the options, checked, and the sizes that follow from them."""

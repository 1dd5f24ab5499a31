"""Results and progress as a terminal or a picture shows them."""

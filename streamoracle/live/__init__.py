"""A topic's published oracle: following the topic, publishing versions and reading them."""

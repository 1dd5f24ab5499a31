"""The pickle of a URL's oracle names this module if an earlier release has made it."""

from streamoracle.live.subscription import Subscription

__all__ = ["Subscription"]

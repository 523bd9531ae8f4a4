"""From a scan of any size, angle and colour to the upright grey pages that the networks know."""

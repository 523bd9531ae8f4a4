"""Who signed what: samples, groups, `identify` and `audit`."""

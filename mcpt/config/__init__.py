"""From a config's text to a validated study."""

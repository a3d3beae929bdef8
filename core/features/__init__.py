"""How features come from an image: channels, profiles, local statistics and the Recipe."""

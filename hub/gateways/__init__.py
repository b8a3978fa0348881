"""The doors into the hub. They translate, and decide nothing."""
